#pragma once

// The last guard before a commit. The draft shows it every grant, promise and eviction just before
// making it, and it asks the rules about the cluster as it is at that moment. Whether gangs stay
// whole can be told only at the end, since a gang moves one task at a time.
//
// What a caller reports is a fact and is not checked: an adopted task, a release, a smaller server.

#include <span>
#include <string>
#include <vector>

#include "fairfill/plan.h"
#include "scheduler_core/cluster/cluster.h"
#include "scheduler_core/rules/protection.h"

namespace fairfill {

class PlanCheck {
 public:
  explicit PlanCheck(const Cluster& cluster)
      : cluster_(cluster), first_id_(cluster.next_task_id()) {}

  void BeforeGrant(const Assignment& tasks, RoomSource source);
  // For all the tasks of one grant, before the first of them.
  void BeforeGrantOfAll(std::span<const Assignment> grant);
  void BeforePromise(const Assignment& promised, const Assignment& old);
  void BeforeEviction(TaskId id, UnixMillis now);
  void BeforeSparing(TaskId id);

  // Other tasks have closed a server that the job was promised. If that leaves its gang short, the
  // plan is not to blame, just as it is not for a server that fails.
  void BeforeForfeit(FrameworkSlot slot) { NoteForGang(slot, GangChange::Kind::kForfeit, 0); }

  const SpentBudgets& spent_budgets() const { return spent_; }

  struct Checkpoint {
    std::size_t faults = 0;
    std::size_t gang_changes = 0;
    std::size_t spendings = 0;
  };
  Checkpoint Save() const { return {faults_.size(), gang_changes_.size(), spendings_.size()}; }
  void RevertTo(const Checkpoint& checkpoint);

  // Whether the changes since then are sound.
  bool HoldsSince(const Checkpoint& checkpoint) const {
    return faults_.size() == checkpoint.faults && GangsLeftInPart(checkpoint).empty();
  }

  // The jobs that those changes have started, evicted or spared only in part, in order of name.
  std::vector<FrameworkSlot> GangsLeftInPart(const Checkpoint& since) const;

  // A plan that fails is a bug in fairfill, which is an INTERNAL error with the reason
  // PLAN_REFUSED.
  absl::Status Finish(const Plan& plan) const;

 private:
  struct GangChange {
    enum class Kind : std::uint8_t { kGrant, kPromise, kEviction, kSparing, kStaying, kForfeit };

    FrameworkSlot member;
    Kind kind;
    std::int64_t settled_tasks;  // By how many it changes them.
    bool job_was_idle;           // It ran no task, or for kSparing none that was to stay.
  };

  void NoteForGang(FrameworkSlot slot, GangChange::Kind kind, std::int64_t settled_tasks);
  void Refuse(const char* verb, const Assignment& tasks, const char* breach);
  void CheckRules(const char* verb, const Assignment& tasks, Counting counting);

  const Cluster& cluster_;
  const TaskId first_id_;
  std::vector<std::string> faults_;
  std::vector<GangChange> gang_changes_;
  SpentBudgets spent_;
  std::vector<GroupId> spendings_;  // What makes up spent_, in order.
};

}  // namespace fairfill
