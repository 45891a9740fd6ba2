#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/etcd/etcd_options.h"

namespace fairfill::server {

struct Endpoints {
  std::vector<std::string> addresses;  // HOST:PORT
  bool tls = false;
};

// Takes addresses or URLs, as etcdctl does. TLS is on if a URL or a certificate's option says so.
absl::StatusOr<Endpoints> ParseEndpoints(const EtcdOptions& options);

}  // namespace fairfill::server
