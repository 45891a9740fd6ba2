#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "server/http/route.h"

// HTTP/1.1 as bytes.
namespace fairfill::server {

// The little that is kept of a request. Its body is never read. Range is ignored, as HTTP allows.
struct HttpRequest {
  std::string method;
  std::string target;
  std::string host;
  std::string authorization;
  std::optional<std::string> certificate_name;  // Of a verified client certificate.
  bool accepts_gzip = false;

  // With their escapes decoded.
  std::string path() const;
  HttpRoute::Query query() const;
};

// Takes all up to and including the blank line. Gives nothing if it is malformed.
std::optional<HttpRequest> ParseRequestHead(std::string_view head);

// The reply ends its connection.
std::string FormatReply(const HttpRequest& request, HttpReply reply);

}  // namespace fairfill::server
