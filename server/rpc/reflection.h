#pragma once

#include <grpcpp/generic/async_generic_service.h>

#include <atomic>

namespace fairfill::server {

// Server reflection, in v1 and v1alpha, which differ only in name. Thread-safe. It must outlive
// its calls.
class Reflection {
 public:
  // It deletes itself.
  grpc::ServerGenericBidiReactor* NewStream();

 private:
  std::atomic<int> open_streams_ = 0;
};

}  // namespace fairfill::server
