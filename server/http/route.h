#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>

namespace fairfill::server {

struct HttpReply {
  int status = 200;
  std::string content_type = "text/plain; charset=utf-8";
  std::string body = {};
  std::map<std::string, std::string> headers = {};
};

struct HttpRoute {
  using Query = std::multimap<std::string, std::string>;

  enum class Kind : std::uint8_t {
    kProbe,     // For anyone. It runs on the network's thread, so it must not block.
    kMetrics,   // For a caller that is known, in any role.
    kPageFile,  // For anyone, under an allowed host name.
    kPageData,  // For a caller that is known, under an allowed host name.
  };

  Kind kind = Kind::kPageData;
  std::function<HttpReply(const Query&)> get;
};

using HttpRoutes = std::map<std::string, HttpRoute>;  // By path.

}  // namespace fairfill::server
