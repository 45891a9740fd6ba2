#pragma once

#include <vector>

#include "scheduler_core/cluster/job.h"

namespace fairfill {

// The gangs of several members for which a search of the available room has failed. Such a search
// visits every server, and need not be repeated until one has more room than it had then. So a job
// that comes and goes in a gap does not make each waiting gang search again.
class FailedSearches {
 public:
  explicit FailedSearches(const Cluster& cluster) : cluster_(cluster) {}

  // Must hear of every server whose room has changed.
  void Refresh(ServerSlot slot) {
    if (!failures_.empty()) touched_.Insert(slot);
  }

  bool WouldFailAgain(const Request& request);
  // It must follow WouldFailAgain, with no change between.
  void Record(const Request& request);

 private:
  // For each part, its shape's serial, its mask's revision, when its rules last opened a server,
  // and its tasks.
  using Signature =
      std::vector<std::tuple<std::uint64_t, std::uint64_t, std::uint64_t, std::int64_t>>;
  Signature SignatureOf(const Request& request) const;

  const Cluster& cluster_;
  absl::flat_hash_map<FrameworkSlot, Signature> failures_;  // By the first member.
  std::uint64_t server_epoch_ = 0;
  std::vector<Room> searched_;  // By server, its room at the last failure.
  SlotSet touched_;             // Since then.
};

}  // namespace fairfill
