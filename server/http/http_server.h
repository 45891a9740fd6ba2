#pragma once

#include <memory>

#include "server/access/access.h"
#include "server/access/address.h"
#include "server/http/allowed_hosts.h"
#include "server/http/route.h"

namespace fairfill::server {

// The HTTP port. It only reads, and takes the same certificates and tokens as the gRPC port.
class HttpServer {
 public:
  // `access` must outlive it.
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(const Address& address,
                                                           const Access& access, AllowedHosts hosts,
                                                           HttpRoutes routes);

  // Waits for the routes that are running, but for no client.
  virtual ~HttpServer() = default;

  virtual int port() const = 0;
};

}  // namespace fairfill::server
