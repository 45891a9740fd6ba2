#pragma once

#include <string>
#include <vector>

#include "fairfill/model.h"
#include "fairfill/reports.h"
#include "scheduler_core/model/selector.h"

namespace fairfill {

// Where a framework may run, by server names, selector and tolerations: the paper's δ.
class PlacementRule {
 public:
  // `framework` must be valid.
  explicit PlacementRule(const Framework& framework);

  // Equal for frameworks whose rules read the same.
  static std::string KeyOf(const Framework& framework);

  // About what one copy of the framework's rule takes in memory. This is the only part of a
  // framework that can be large.
  static std::int64_t BytesOf(const Framework& framework);

  enum class TaskState : std::uint8_t { kNew, kRunning };

  // kNone, kNotListed, kSelector or kTaint. Only a NoExecute taint bars a running task.
  Obstacle Check(const Server& server, TaskState state = TaskState::kNew) const;
  bool Admits(const Server& server) const { return Check(server) == Obstacle::kNone; }

  bool Tolerates(std::string_view taint) const;

  const std::vector<std::string>& servers() const { return servers_; }
  const Selector& selector() const { return selector_; }

 private:
  std::vector<std::string> servers_;  // Sorted.
  Selector selector_;
  std::vector<std::string> tolerations_;
};

// A selector for the servers that match both.
std::string JoinSelectors(const std::string& a, const std::string& b);

// The framework, with its queues' selectors joined to its own.
Framework WithinSelector(Framework framework, const std::string& of_queues);

}  // namespace fairfill
