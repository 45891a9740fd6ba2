#pragma once

#include <set>
#include <string>

#include "server/pipeline/committer.h"
#include "tests/pipeline/on_disk.h"

namespace fairfill::server::test {

// Writes every kind of state to a store, through every kind of change.
class RichState {
 public:
  explicit RichState(OnDisk& disk, absl::Duration delay = {})
      : disk_(disk), now_(absl::FromUnixSeconds(1'800'000'000) + delay) {}

  // Adds a part whose names begin with `part`, and which has servers and queues of its own.
  void AddPart(const std::string& part);

  // Of those that the last part logged, as indexes in Change.
  const std::set<std::size_t>& kinds_of_change() const { return kinds_of_change_; }

 private:
  void Restart(absl::Duration usage_half_life);
  void Run(const Command& command);
  std::string Name(const std::string& name) const { return part_ + "-" + name; }
  Framework AloneOn(const std::string& server, const std::string& name, Resources demand,
                    std::int64_t tasks) const;

  void AddQueues();
  void AddJobs();
  void AddABacklog();
  void AddDevices();
  void AddTopologyAndAStoppingTask();
  void AddWindowsAndTimeLimits();
  void AddLeasesAndADrain();
  void AddPreemptions();

  OnDisk& disk_;
  std::optional<Committer> committer_;
  absl::Time now_;
  std::string part_;
  int parts_ = 0;
  std::set<std::size_t> kinds_of_change_;
};

}  // namespace fairfill::server::test
