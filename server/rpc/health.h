#pragma once

#include <grpcpp/generic/async_generic_service.h>

#include <mutex>
#include <set>

namespace fairfill::server {

// grpc.health.v1.Health, for the whole server and for the Scheduler service, which are one and the
// same. Thread-safe. It must outlive its calls.
class Health {
 public:
  // Each call deletes itself.
  grpc::ServerGenericBidiReactor* NewCheck();
  grpc::ServerGenericBidiReactor* NewWatch();

  void SetServing(bool serving);

 private:
  class CheckCall;
  class WatchCall;

  std::mutex mutex_;  // Also guards the state of each watch.
  bool serving_ = true;
  std::set<WatchCall*> watches_;
};

}  // namespace fairfill::server
