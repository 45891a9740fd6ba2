#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "fairfill/plan.h"
#include "scheduler_core/check/plan_check.h"
#include "scheduler_core/cluster/cluster.h"
#include "scheduler_core/draft/work_budget.h"

namespace fairfill {

// Steps that take changes back, newest last.
class UndoLog {
 public:
  void Push(std::function<void(Cluster&)> step) { steps_.push_back(std::move(step)); }
  std::size_t size() const { return steps_.size(); }

  void RevertTo(std::size_t size, Cluster& cluster) {
    for (; steps_.size() > size; steps_.pop_back()) steps_.back()(cluster);
  }
  void Forget() { steps_.clear(); }

 private:
  std::vector<std::function<void(Cluster&)>> steps_;
};

// Bounds on what one plan may add.
struct DraftLimits {
  std::size_t work = work::kNoBudget;  // One step may pass it.
  std::int64_t cluster_tasks = 0;
};

// A plan being written. Every change goes through here, which shows it to the check, applies it to
// the cluster at once so that later decisions see it, and records both the change and how to take
// it back.
class Draft {
 public:
  Draft(Cluster& cluster, UndoLog& undo, UnixMillis now, const DraftLimits& limits);

  const Cluster& cluster() const { return cluster_; }
  ChangeSet& changed() { return cluster_.changed(); }
  UnixMillis now() const { return now_; }
  const DraftLimits& limits() const { return limits_; }
  Plan& plan() { return plan_; }
  const PlanCheck& check() const { return check_; }

  // A draft on top of this one, for trying things out. It is not checked, and must be reverted
  // before this goes on.
  Draft Nested() const;

  bool is_trial() const { return !is_checked_; }

  struct Checkpoint {
    std::size_t undo_steps;
    std::size_t changes;
    std::size_t work;
    std::int64_t evictions;
    PlanCheck::Checkpoint check;
  };
  Checkpoint Save() const {
    return {undo_.size(), plan_.changes.size(), work_, plan_.evictions, check_.Save()};
  }
  void RevertTo(const Checkpoint& checkpoint);

  // For filling a throwaway cluster: grants are applied, but not kept in the plan or the undo log.
  void RecordNothing() { records_grants_ = is_checked_ = false; }

  // Ties state outside the cluster to the draft's fate.
  void OnUndo(std::function<void(Cluster&)> step) { undo_.Push(std::move(step)); }

  void PutQueue(Queue queue);
  void PutServer(Server server);
  void PutFramework(Framework framework);
  void RemoveQueue(QueueSlot slot);
  void RemoveServer(ServerSlot slot);
  void RemoveFramework(FrameworkSlot slot);
  void ChangeWindows(const std::vector<Window>& puts, const std::vector<std::string>& removals);
  void SetUsageHalfLife(UnixMillis half_life);

  // On a server with devices, tasks without units get those that suit its available room.
  void Grant(std::span<const Assignment> grant, RoomSource source = RoomSource::kAvailable);
  void Grant(const Assignment& tasks, RoomSource source = RoomSource::kAvailable) {
    Grant(std::span(&tasks, 1), source);
  }
  void Adopt(FrameworkSlot framework, ServerSlot server, const Units& units);
  void SetUnits(TaskId id, const Units& units);
  void End(TaskId id, const Eviction& why);  // The deadline is not looked at.
  void End(TaskId id, EndReason reason) { End(id, Eviction{reason}); }
  void Release(TaskId id, bool completed);
  // Ends the task now, or marks it if its framework has a grace period.
  void Evict(TaskId id, Eviction why);
  void Evict(TaskId id, EndReason reason) { Evict(id, Eviction{reason}); }
  // Only for a draft that will be reverted: brings back a task that it ended.
  void Revive(TaskId id, const TaskEntry& task, const Units& units);
  void Spare(TaskId id);

  // Marks a task that its owner is stopping. An eviction that it had keeps its reason.
  void Stop(TaskId id, absl::Duration grace_period);
  // The same for one that has reached its time limit. Nothing protects it, and nothing spares it.
  void Expire(TaskId id);
  void SetLimitHolds(LimitHolds holds);
  // Replaces the framework's reservation of that kind on the server.
  void Reserve(const Assignment& tasks, ReservationKind kind);
  // Must come before a promise is dropped because topology forbids it.
  void NoteForfeit(FrameworkSlot slot) {
    if (is_checked_) check_.BeforeForfeit(slot);
  }
  void DropReservations(FrameworkSlot framework, ReservationKind kind);
  void DropJobReservations(FrameworkSlot member, ReservationKind kind);
  void SetLeaseExpired(FrameworkSlot slot, bool expired);

  // Whether the budget is spent, or would be by `next_step`. If so, the plan says `more`.
  bool PauseIfSpent(std::size_t next_step = 0);
  std::size_t work() const { return work_; }
  void set_work(std::size_t work) { work_ = work; }

  // How many more tasks the cluster may hold.
  std::int64_t task_allowance() const { return limits_.cluster_tasks - cluster_.owned_tasks(); }

 private:
  void AddTasks(const Assignment& tasks, bool adopted);
  void SetMark(TaskId id, const std::optional<Eviction>& eviction);
  void KeepTimes(FrameworkSlot slot);
  void KeepExpiry(TaskId id);
  void KeepPast(FrameworkSlot slot);
  void KeepQueuePast(QueueSlot slot);
  void AdvancePastUse(QueueSlot slot);

  Cluster& cluster_;
  UndoLog& undo_;
  UnixMillis now_;
  DraftLimits limits_;
  std::size_t work_ = 0;
  bool records_grants_ = true;
  bool is_checked_ = true;
  Plan plan_;
  PlanCheck check_;
};

}  // namespace fairfill
