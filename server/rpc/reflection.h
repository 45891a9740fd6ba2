#pragma once

#include <atomic>

#include "server/call/stream_call.h"

namespace fairfill::server {

// Server reflection, in v1 and v1alpha, which differ only in name. Thread-safe. It must outlive
// its calls.
class Reflection {
 public:
  std::unique_ptr<StreamCall::Reactor> NewStream(StreamCall& call);

 private:
  std::atomic<int> open_streams_ = 0;
};

}  // namespace fairfill::server
