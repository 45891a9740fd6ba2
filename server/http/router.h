#pragma once

#include "server/access/access.h"
#include "server/http/allowed_hosts.h"
#include "server/http/messages.h"

namespace fairfill::server {

// Decides which route a request may have. Thread-safe.
class HttpRouter {
 public:
  HttpRouter(const Access& access, AllowedHosts hosts, HttpRoutes routes)
      : access_(access), hosts_(std::move(hosts)), routes_(std::move(routes)) {}

  bool IsProbe(const HttpRequest& request) const;

  // All who are not known take their turns as one, which is not bounded: their requests cost
  // little, and a page asks for many files at once.
  TurnTaker SenderOf(const HttpRequest& request) const;

  // May block, unless it is a probe.
  HttpReply Answer(const HttpRequest& request) const;

 private:
  const Access& access_;
  const AllowedHosts hosts_;
  const HttpRoutes routes_;
};

}  // namespace fairfill::server
