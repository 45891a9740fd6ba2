#pragma once

#include <functional>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "fairfill/commands.h"
#include "scheduler_core/cluster/cluster.h"
#include "server/records/record.h"

namespace fairfill {
class Proposal;
}

namespace fairfill::server {

// Replaces the whole state with a snapshot.
struct Restore {
  std::string snapshot;
  bool force = false;  // Even if the cluster is not empty.
};

// What a reply is made of.
struct Outcome {
  const Command* command;  // Null for a restore.
  const Plan& plan;
  const Cluster& cluster;  // Just after the plan.
  Revision revision;
  std::size_t servers_before = 0;
  std::size_t frameworks_before = 0;
  std::size_t queues_before = 0;
  std::size_t windows_before = 0;
};

// The answer to a write.
struct EncodedReply {
  // NOLINTNEXTLINE(google-explicit-constructor): nearly every answer is one reply.
  EncodedReply(std::string reply = {}) : first(std::move(reply)) {}

  std::string first;
  std::vector<std::string> further;  // What `first` could not hold, for the calls that follow.
};

// The caller of the writes that the service makes itself.
inline constexpr const char* kInternalCaller = "fairfilld";

// What was worked out for a write beside the writer: its answer, or steps for the writer to take.
struct Preparation {
  absl::StatusOr<std::string> reply = std::string();
  std::shared_ptr<Proposal> proposal = nullptr;
  std::size_t most_changes = 0;  // Of the proposal, for this write.
};

// A request on its way through the pipeline. Its functions are called on the writer's thread, but
// for the `encode_reply` of a dry run.
struct Write {
  const char* method = "";
  std::string caller = {};
  bool caller_is_bounded = false;
  std::string request_id = {};
  std::string fingerprint = {};  // Tells a retry from another request with the same id.
  bool is_internal = false;      // The service's own, so nobody acts on its answer.
  bool dry_run = false;
  int dry_run_skip = 0;
  std::size_t request_bytes = 0;

  std::variant<Command, Restore> action = {};

  std::optional<Preparation> prepared = {};

  // Optional: a check that needs the state, made just before planning.
  std::function<absl::Status(const Cluster&)> authorize = {};

  std::function<EncodedReply(const Outcome&)> encode_reply = {};  // Optional.

  // Called once, when the outcome is durable or the write has failed.
  std::function<void(absl::StatusOr<std::string>)> finish = {};

  bool is_heartbeat() const {
    const auto* command = std::get_if<Command>(&action);
    return command != nullptr && std::holds_alternative<Heartbeat>(*command);
  }
};

}  // namespace fairfill::server
