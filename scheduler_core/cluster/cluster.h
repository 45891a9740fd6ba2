#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <utility>

#include "scheduler_core/cluster/entries.h"
#include "scheduler_core/cluster/label_index.h"
#include "scheduler_core/cluster/slots.h"

namespace fairfill {

// What has changed since each consumer last looked, so that none has to scan the cluster.
struct Dirt {
  SlotSet touched;  // Servers whose room or gates changed. For the search index.
  SlotSet gained;   // Servers that may take a task that they could not before. For the filler.
  SlotSet unsettled_servers;  // With reservations or marks that need another look.
  SlotSet unsettled_frameworks;
  SlotSet holders;  // Frameworks whose held-back room may now be enough.
};

// The state: servers, frameworks, tasks and reservations, with the sums that follow from them.
// It decides nothing, and trusts its caller to pass valid changes. Not thread-safe.
class Cluster {
 public:
  const NamedSlots<ResourceEntry>& resources() const { return resources_; }
  const NamedSlots<ServerEntry>& servers() const { return servers_; }
  const NamedSlots<FrameworkEntry>& frameworks() const { return frameworks_; }
  const NamedSlots<ShapeEntry>& shapes() const { return shapes_; }
  const absl::btree_map<TaskId, TaskEntry>& tasks() const { return tasks_; }
  const absl::flat_hash_map<TaskId, Eviction>& marks() const { return marks_; }
  const absl::btree_set<std::pair<absl::Time, TaskId>>& deadlines() const { return deadlines_; }
  const Gates& gates() const { return gates_; }

  const ServerEntry& server(ServerSlot slot) const { return servers_[slot]; }
  const FrameworkEntry& framework(FrameworkSlot slot) const { return frameworks_[slot]; }
  const ShapeEntry& ShapeOf(FrameworkSlot slot) const { return shapes_[frameworks_[slot].shape]; }
  const PlacementRule& RuleOf(const ShapeEntry& shape) const { return *rules_[shape.rule].rule; }

  // Over the active servers.
  const Totals& total_capacity() const { return total_capacity_; }
  const Totals& total_available() const { return total_available_; }

  std::int64_t active_servers() const { return active_servers_; }
  const absl::btree_set<std::string>& draining() const { return draining_; }
  std::int64_t promised() const { return promised_; }  // Tasks reserved by handovers.
  TaskId next_task_id() const { return next_task_id_; }

  // Each rises when what it names changes, which outdates the caches built on it.
  std::uint64_t server_epoch() const { return server_epoch_; }        // Servers or resource slots.
  std::uint64_t gate_epoch() const { return gate_epoch_; }            // The set of gates.
  std::uint64_t framework_epoch() const { return framework_epoch_; }  // The set of frameworks.
  Dirt& dirt() { return dirt_; }

  // The one test for placing a task. Explain refines its refusals.
  bool CanTake(const ShapeEntry& shape, ServerSlot slot) const {
    return gates_.IsOpen(shape.gate, slot) && Fits(shape.demand, servers_[slot].available);
  }

  // How many more tasks max_per_server and the rule allow there, and how many of them fit.
  std::int64_t AllowedOn(FrameworkSlot framework, ServerSlot slot) const;
  std::int64_t RoomFor(FrameworkSlot framework, ServerSlot slot) const;

  std::int64_t ReservedFor(FrameworkSlot framework, ServerSlot slot, ReservationKind kind) const;

  // In order of server name.
  std::vector<ServerShare> ReservationsOf(FrameworkSlot framework, ReservationKind kind) const;

  // Oldest first.
  std::vector<TaskId> TasksOf(FrameworkSlot framework, ServerSlot slot) const;

  // The room that is left once marked tasks have gone and handovers are granted. May be negative.
  Amounts RoomAfterHandovers(ServerSlot slot) const;

  Task Describe(TaskId id) const;

  // `server->state` must be set. Neither spec may hold a zero amount.
  void PutServer(std::shared_ptr<const Server> server);
  // Its demand may change only while it has no tasks or reservations.
  void PutFramework(std::shared_ptr<const Framework> framework, UnixMillis now);
  // These need it to have no tasks or reservations.
  void RemoveServer(ServerSlot slot);
  void RemoveFramework(FrameworkSlot slot);

  void AddTask(TaskId id, const TaskEntry& task);
  void RemoveTask(TaskId id, UnixMillis now);
  void SetMark(TaskId id, const std::optional<Eviction>& eviction);
  void SetReservation(FrameworkSlot framework, ServerSlot slot, ReservationKind kind,
                      std::int64_t tasks);
  void SetLeaseExpired(FrameworkSlot slot, bool expired, UnixMillis now);

  // For undoing and restoring.
  void SetWaitSince(FrameworkSlot slot, UnixMillis since) { frameworks_[slot].wait_since = since; }
  void SetNextTaskId(TaskId id) { next_task_id_ = id; }

 private:
  Demand UseResources(const Resources& amounts);
  void DropResources(const Resources& amounts);
  void CountServer(ServerSlot slot, int sign);
  void UpdateAvailable(ServerSlot slot);

  std::vector<ServerSlot> CandidatesFor(const PlacementRule& rule) const;
  std::uint32_t UseRule(const Framework& framework);
  void JoinShape(FrameworkSlot slot, const std::string& key);
  void LeaveShape(FrameworkSlot slot, ShapeSlot shape_slot, const Framework& spec);
  void CountOnServer(FrameworkSlot framework, ServerSlot slot, std::int64_t change);
  void NoteChange(FrameworkSlot slot, UnixMillis now);

  NamedSlots<ResourceEntry> resources_;
  NamedSlots<ServerEntry> servers_;
  NamedSlots<FrameworkEntry> frameworks_;
  NamedSlots<RuleEntry> rules_;
  NamedSlots<ShapeEntry> shapes_;
  absl::btree_set<ShapeSlot> capped_shapes_;  // Those with max_per_server.
  Gates gates_;
  LabelIndex labelled_;
  absl::btree_map<TaskId, TaskEntry> tasks_;
  absl::flat_hash_map<TaskId, Eviction> marks_;
  absl::btree_set<std::pair<absl::Time, TaskId>> deadlines_;

  Totals total_capacity_;
  Totals total_available_;
  std::int64_t active_servers_ = 0;
  std::int64_t promised_ = 0;
  absl::btree_set<std::string> draining_;
  TaskId next_task_id_ = 1;

  std::uint64_t server_epoch_ = 1;
  std::uint64_t gate_epoch_ = 1;
  std::uint64_t framework_epoch_ = 1;
  std::uint64_t next_shape_serial_ = 1;
  Dirt dirt_;
};

}  // namespace fairfill
