#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "server/access/access.h"
#include "server/access/address.h"

namespace fairfill::server {

struct HttpReply {
  int status = 200;
  std::string content_type = "text/plain; charset=utf-8";
  std::string body = {};
  std::map<std::string, std::string> headers = {};
};

struct HttpRoute {
  using Query = std::multimap<std::string, std::string>;

  bool is_public = false;  // Otherwise the caller must be known, in any role.
  std::function<HttpReply(const Query&)> get;
};

// The HTTP port. It only reads, and takes the same certificates and tokens as the gRPC port.
class HttpServer {
 public:
  using Routes = std::map<std::string, HttpRoute>;  // By path.

  // `access` must outlive it.
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(const Address& address,
                                                           const Access& access, Routes routes);
  virtual ~HttpServer() = default;

  virtual int port() const = 0;
};

}  // namespace fairfill::server
