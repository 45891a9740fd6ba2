#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <utility>

#include "scheduler_core/cluster/demand_mix.h"
#include "scheduler_core/cluster/entries.h"
#include "scheduler_core/cluster/queue_table.h"
#include "scheduler_core/cluster/server_changes.h"
#include "scheduler_core/cluster/shape_table.h"
#include "scheduler_core/cluster/topology.h"

namespace fairfill {

// What has changed since each consumer last took its part, so that none has to scan the cluster.
struct ChangeSet {
  SlotSet touched;  // Servers whose room or eligibility changed. For the search index.
  SlotSet gained;   // Servers that may take a task that they could not before. For the filler.
  SlotSet held;     // Changed servers on which room is held back. For reservations and backfill.
  SlotSet wanting_shapes;  // Those that wait, and that no fill has found to be without room.
  // Those whose reservations or marks may no longer be right.
  SlotSet unreconciled_servers;
  SlotSet unreconciled_frameworks;
  // Use under a limit, or a count that a topology rule reads, has changed. Then any reservation may
  // have gained or lost its place.
  bool unreconciled_counts = false;
  bool rules_opened = false;  // A topology rule may allow a server that it did not. For the filler.
};

// The state: the tables of queues, servers, frameworks, shapes and tasks. Each change goes through
// here, which keeps the sums of one table in step with the rows of another. It decides nothing, and
// trusts its caller to pass valid changes. Not thread-safe.
class Cluster {
 public:
  const NamedSlots<ResourceEntry>& resources() const { return resources_; }
  const QueueTable& queues() const { return queues_; }
  const NamedSlots<ServerEntry>& servers() const { return servers_; }
  const NamedSlots<FrameworkEntry>& frameworks() const { return frameworks_; }
  const ShapeTable& shapes() const { return shapes_; }
  const NamedSlots<GangEntry>& gangs() const { return gangs_; }
  const absl::btree_map<TaskId, TaskEntry>& tasks() const { return tasks_; }
  const absl::btree_map<TaskId, Units>& task_units() const { return task_units_; }
  const absl::flat_hash_map<TaskId, Eviction>& marks() const { return marks_; }
  const absl::btree_set<std::pair<absl::Time, TaskId>>& deadlines() const { return deadlines_; }
  const Topology& topology() const { return topology_; }
  const DemandMix& demand_mix() const { return demand_mix_; }
  const Calendar& calendar() const { return calendar_; }
  // When tasks reach their max_runtime.
  const absl::btree_set<std::pair<UnixMillis, TaskId>>& expiries() const { return expiries_; }
  std::optional<UnixMillis> ExpiryOf(TaskId id) const;

  const QueueEntry& queue(QueueSlot slot) const { return queues_[slot]; }
  const ServerEntry& server(ServerSlot slot) const { return servers_[slot]; }
  const FrameworkEntry& framework(FrameworkSlot slot) const { return frameworks_[slot]; }
  const ShapeEntry& ShapeOf(FrameworkSlot slot) const { return shapes_[frameworks_[slot].shape]; }
  const Demand& DemandOf(FrameworkSlot slot) const { return ShapeOf(slot).demand; }
  const Ties& TiesOf(FrameworkSlot slot) const { return topology_.TiesOf(slot); }
  const Units& UnitsOf(TaskId id) const;
  // Null if it names none, or one that has no member yet.
  const GangEntry* GangNamedBy(const Framework& framework) const;

  // Over the active servers.
  const Totals& total_capacity() const { return total_capacity_; }
  const Totals& total_available() const { return total_available_; }

  std::int64_t active_servers() const { return active_servers_; }
  const absl::btree_set<std::string>& draining() const { return draining_; }
  const absl::btree_set<FrameworkSlot>& reserving() const { return reserving_; }
  const LimitHolds& limit_holds() const { return limit_holds_; }
  const absl::btree_set<FrameworkSlot>& leased() const { return leased_; }
  // Servers, frameworks and tasks together. A reallocation takes time in proportion.
  std::size_t objects() const { return servers_.size() + frameworks_.size() + tasks_.size(); }
  std::int64_t promised() const { return promised_; }  // Tasks reserved by handovers.
  std::int64_t owned_tasks() const { return std::ssize(tasks_) + promised_; }
  UnixMillis longest_grace_period() const {
    return grace_periods_.empty() ? 0 : grace_periods_.rbegin()->first;
  }
  TaskId next_task_id() const { return next_task_id_; }

  // The first time after `now` at which a mark, a time limit or a window changes something.
  UnixMillis NextDueTime(UnixMillis now) const;

  // Rises when servers or resource slots change, which outdates the caches built on them.
  std::uint64_t server_epoch() const { return server_changes_.epoch(); }
  const ServerChanges& server_changes() const { return server_changes_; }
  // Rises whenever a server may take a task that it could not before, topology rules aside.
  std::uint64_t gains() const { return gains_; }
  // Rises whenever a window closes servers to a framework, or opens them.
  std::uint64_t closure_changes() const { return closure_changes_; }
  ChangeSet& changed() { return changed_; }

  // The fast path of the rules: whether a new task may start in the server's available room. A
  // shape's mask holds what the rules of rules/rules.h say about one more task there. It knows
  // nothing of topology, for which Place must be asked.
  [[gnu::always_inline]] bool CanTake(const ShapeEntry& shape, ServerSlot slot) const {
    return shapes_.eligibility().Allows(shape.mask, slot) &&
           servers_[slot].room.available().Fits(shape.demand);
  }

  // How many more of its tasks max_per_server allows there. Below zero if it has too many.
  std::int64_t LeftUnderCap(FrameworkSlot framework, ServerSlot slot, Counting counting) const;

  // With zero tasks if there is none.
  Assignment ReservedFor(FrameworkSlot framework, ServerSlot slot, ReservationKind kind) const;

  // In order of server name.
  std::vector<Assignment> ReservationsOf(FrameworkSlot framework, ReservationKind kind) const;

  // The same in order of slot, which is quicker.
  template <typename Visit>
  void ForEachReservation(FrameworkSlot framework, ReservationKind kind, const Visit& visit) const {
    for (const auto& [place, tasks] : frameworks_[framework].reservations) {
      if (place.second == kind) visit(*servers_[place.first].room.FindReservation(framework, kind));
    }
  }

  // It returns at once if it has this very pointer already.
  void SetTenants(const std::shared_ptr<const Tenants>& tenants);

  // The labels of SchedulerOptions::topology. Like the tenants, they are not stored.
  void SetDefaultTopology(const std::vector<std::string>& labels);

  // Its parent must exist.
  void PutQueue(std::shared_ptr<const Queue> queue);
  // `server->state` must be set. Neither spec may hold a zero amount.
  void PutServer(std::shared_ptr<const Server> server);
  // Its queue must exist. Its demand may change only while it is idle.
  void PutFramework(std::shared_ptr<const Framework> framework, UnixMillis now);
  // These need it to be empty or idle.
  void RemoveQueue(QueueSlot slot);
  void RemoveServer(ServerSlot slot);
  void RemoveFramework(FrameworkSlot slot);

  // These take effect with the next AdvanceCalendar, so that many cost little more than one.
  void PutWindow(std::shared_ptr<const Window> window) {
    calendar_.Put(std::move(window), servers_);
  }
  void RemoveWindow(std::string_view name) { calendar_.Remove(name); }
  // Closes and opens servers as the windows have it at that time, and returns whether any did. What
  // it changes follows from the windows and the time alone, so it is neither logged nor undone.
  bool AdvanceCalendar(UnixMillis now);

  void AddTask(TaskId id, const TaskEntry& task, const Units& units = {});
  void RemoveTask(TaskId id, UnixMillis now);
  void SetUnits(TaskId id, const Units& units);
  void SetMark(TaskId id, const std::optional<Eviction>& eviction);
  void SetReservation(const Assignment& reserved, ReservationKind kind);
  void SetLimitHolds(LimitHolds holds) { limit_holds_ = std::move(holds); }
  void SetLeaseExpired(FrameworkSlot slot, bool expired, UnixMillis now);

  // Forgets all past use, and counts from `now`.
  void SetUsageHalfLife(UnixMillis half_life, UnixMillis now) {
    queues_.SetUsageHalfLife(half_life, now);
  }
  // Brings past use up to date. It must come before each change to what runs in a queue.
  void AdvancePastUse(QueueSlot slot, UnixMillis now) {
    queues_.AdvancePastUse(slot, resources_, now);
  }
  // The queue whose past use a change on the server affects, as room is held back there, or
  // kNoSlot.
  QueueSlot QueueThatKeeps(ServerSlot slot) const {
    const FrameworkSlot holder =
        reserving_.empty() || !charges_idle_room_ ? kNoSlot : servers_[slot].room.holder();
    return holder == kNoSlot ? kNoSlot : frameworks_[holder].queue;
  }
  // It follows the last reservation that was put, so that an older log gives the past that it gave.
  bool charges_idle_room() const { return charges_idle_room_; }
  void SetChargesIdleRoom(bool charges);
  // Learns from a task that a caller is about to release.
  void RecordRelease(TaskId id, bool completed, UnixMillis now);
  // Learns from a framework that is about to be put, if it asks for more tasks.
  std::optional<DemandMix::Undo> LearnDemand(const std::shared_ptr<const Framework>& framework);

  // For undoing and restoring.
  void UnlearnDemand(const DemandMix::Undo& undo) { demand_mix_.Revert(undo); }
  void SetDemandMix(DemandMix mix) { demand_mix_ = std::move(mix); }
  void SetTimes(FrameworkSlot slot, const FrameworkTimes& times);
  void SetPast(FrameworkSlot slot, const FrameworkPast& past);
  void SetPast(QueueSlot slot, const QueuePast& past) { queues_[slot].past = past; }
  void SetExpiry(TaskId id, std::optional<UnixMillis> expiry);
  void SetNextTaskId(TaskId id) { next_task_id_ = id; }

 private:
  Demand UseResources(const Resources& amounts);
  void DropResources(const Resources& amounts);
  void CountServer(ServerSlot slot, int sign);
  void UpdateAvailable(ServerSlot slot);
  void CountOnRoom(TaskId id, int change);
  void ChargeIdleRoom(ServerSlot slot);
  void CountGracePeriod(FrameworkSlot slot, int sign);
  std::optional<UnixMillis> ExpiryByLimit(const TaskEntry& task) const;
  std::optional<UnixMillis> ExpiryOfNew(TaskId id, const TaskEntry& task) const;

  void UpdateWaiting(FrameworkSlot slot);
  void DropIfUnused(ShapeSlot shape, const Framework& spec);
  void Reshape(FrameworkSlot slot, const Framework* old);
  void ReshapeBelow(QueueSlot queue);
  void NoteGain(ServerSlot slot);
  void CountInGroups(FrameworkSlot slot, ServerSlot server, const TaskCounts& change);
  void CountServerInGroups(ServerSlot slot, int sign);
  void NoteNewTies();
  void ApplyCap(FrameworkSlot slot);
  void CountOnServer(FrameworkSlot framework, ServerSlot slot, std::int64_t change);
  void NoteChange(FrameworkSlot slot, UnixMillis now);

  void CountInQueues(FrameworkSlot slot, Totals Usage::*sum, std::int64_t tasks);
  void CountMembership(FrameworkSlot slot, int sign);
  void JoinQueueAndGang(FrameworkSlot slot);
  void LeaveQueueAndGang(FrameworkSlot slot);

  NamedSlots<ResourceEntry> resources_;
  QueueTable queues_;
  NamedSlots<ServerEntry> servers_;
  NamedSlots<FrameworkEntry> frameworks_;
  ShapeTable shapes_;
  NamedSlots<GangEntry> gangs_;
  Topology topology_;
  DemandMix demand_mix_;
  absl::btree_map<TaskId, TaskEntry> tasks_;
  absl::btree_map<TaskId, Units> task_units_;  // Of the tasks that have any.
  absl::flat_hash_map<TaskId, Eviction> marks_;
  absl::btree_set<std::pair<absl::Time, TaskId>> deadlines_;
  absl::btree_set<FrameworkSlot> reserving_;  // Those with reservations.
  absl::btree_set<FrameworkSlot> leased_;
  LimitHolds limit_holds_;
  Calendar calendar_;
  absl::btree_set<std::pair<UnixMillis, TaskId>> expiries_;
  absl::flat_hash_map<TaskId, UnixMillis> expiry_of_;
  absl::btree_map<UnixMillis, std::int64_t> grace_periods_;  // How many frameworks have each.
  absl::flat_hash_map<ServerSlot, std::pair<QueueSlot, Demand>> kept_idle_;

  bool charges_idle_room_ = true;

  Totals total_capacity_;
  Totals total_available_;
  std::int64_t active_servers_ = 0;
  std::int64_t promised_ = 0;
  absl::btree_set<std::string> draining_;
  TaskId next_task_id_ = 1;
  std::uint64_t next_arrival_ = 1;

  std::uint64_t gains_ = 0;
  std::uint64_t closure_changes_ = 0;
  ServerChanges server_changes_;
  ChangeSet changed_;
};

}  // namespace fairfill
