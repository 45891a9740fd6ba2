#pragma once

#include <mutex>
#include <set>

#include "server/call/stream_call.h"

namespace fairfill::server {

// grpc.health.v1.Health, for the whole server and for the Scheduler service, which are one and the
// same. Thread-safe. It must outlive its calls.
class Health {
 public:
  std::unique_ptr<StreamCall::Reactor> NewCheck(StreamCall& call);
  std::unique_ptr<StreamCall::Reactor> NewWatch(StreamCall& call);

  void SetServing(bool serving);

 private:
  class CheckCall;
  class WatchCall;

  std::mutex mutex_;  // Also guards the state of each watch.
  bool serving_ = true;
  std::set<WatchCall*> watches_;
};

}  // namespace fairfill::server
