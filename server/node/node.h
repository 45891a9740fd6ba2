#pragma once

#include <future>
#include <optional>

#include "server/call/call.h"
#include "server/pipeline/write.h"

namespace fairfill::server {

// This process's part in the service: the only instance, or one replica of several. It decides
// where a write runs, and when the Replica may be read. Thread-safe, and only Resign and Stop
// block.
class Node {
 public:
  using Run = std::function<void(Call)>;

  struct Condition {
    bool leads = false;
    absl::Status readiness = {};  // Why writes fail now, if they do.
    absl::Status currency = {};   // Why the Replica may be out of date, if it may.
    absl::Status fatal = {};      // Why the process must end, if it must.
    std::size_t queued_writes = 0;
    std::optional<std::int64_t> etcd_bytes = {};
  };

  virtual ~Node() = default;

  // `run_forwarded` gets the writes that followers send, until Stop returns.
  virtual absl::Status Start(const Run& /*run_forwarded*/) { return absl::OkStatus(); }
  // Hands over, and does not lead again. Calls are still served.
  virtual void Resign() {}
  virtual void Stop() {}

  // Runs the call once the Replica has every write that was committed before it, or fails it.
  virtual void Read(Call call, Run run) = 0;

  // Runs the call if this process leads, and otherwise has the leader answer it.
  virtual void Route(Call call, Run run) = 0;

  // For a call that Route has run.
  virtual void Submit(Write write) = 0;

  virtual Condition condition() const = 0;
};

// Passes `call` to `start`, and blocks until it is finished.
inline absl::StatusOr<std::string> Await(Call call, const Node::Run& start) {
  const auto done = std::make_shared<std::promise<absl::StatusOr<std::string>>>();
  call.finish = [done](absl::StatusOr<std::string> reply) { done->set_value(std::move(reply)); };
  start(std::move(call));
  return done->get_future().get();
}

// Node::Read for a caller that may block.
inline absl::Status AwaitCurrent(Node& node) {
  const auto pass = [](const Call& call) { call.finish(std::string()); };
  return Await({}, [&](Call call) { node.Read(std::move(call), pass); }).status();
}

}  // namespace fairfill::server
