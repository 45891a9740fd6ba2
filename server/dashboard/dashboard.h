#pragma once

#include <thread>

#include "absl/synchronization/notification.h"
#include "server/api/api.h"
#include "server/dashboard/standing.h"
#include "server/dashboard/timeline.h"
#include "server/http/http_server.h"
#include "server/metrics/activity.h"

namespace fairfill::server {

// The page at "/", the JSON that it reads, and the thread that samples its last hour.
class Dashboard {
 public:
  Dashboard(const Backend& backend, const Activity& activity);
  ~Dashboard();

  // It must outlive the server that is given them.
  HttpServer::Routes Routes();

 private:
  Timeline::Point Measure(const Standing& standing) const;
  HttpReply Overview(const HttpRoute::Query& query);

  const Backend backend_;
  const Activity& activity_;
  Standings standings_;
  Timeline timeline_;
  absl::Notification stop_;
  std::thread sampler_;
};

}  // namespace fairfill::server
