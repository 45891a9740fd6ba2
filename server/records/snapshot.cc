#include "base/errors.h"
#include "scheduler_core/cluster/describe.h"
#include "scheduler_core/cluster/replay.h"
#include "server/records/state.h"
#include "server/records/stored_mix.h"
#include "server/records/stored_model.h"
#include "server/records/stored_past.h"

namespace fairfill::server {
namespace {

using store::v1::Snapshot;

// Of the format, and not a limit on requests: ids and revisions are exact in JSON.
constexpr std::uint64_t kCounterBound = std::uint64_t{1} << 53U;

void EncodePending(const Cluster& cluster, Snapshot& snapshot) {
  NameTable names(snapshot.mutable_names());
  if (cluster.queues().usage_half_life() != 0) {
    Encode(UsageHalfLifeSet{absl::Milliseconds(cluster.queues().usage_half_life())}, names,
           snapshot.add_pending());
  }
  for (const WindowEntry& window : cluster.calendar().windows())
    Encode(WindowPut{window.spec}, names, snapshot.add_pending());
  for (const auto& [id, units] : cluster.task_units()) {
    Encode(TaskUpdated{std::make_shared<const Task>(Describe(cluster, id))}, names,
           snapshot.add_pending());
  }
  for (const auto& [deadline, id] : cluster.deadlines()) {
    Encode(TaskMarked{std::make_shared<const Task>(Describe(cluster, id))}, names,
           snapshot.add_pending());
  }
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    const FrameworkEntry& framework = cluster.framework(slot);
    if (framework.lease_expired) Encode(LeaseChanged{name, true}, names, snapshot.add_pending());
    for (const auto& [place, tasks] : framework.reservations) {
      const auto& [server, kind] = place;
      Encode(ReservationPut{Describe(cluster, cluster.ReservedFor(slot, server, kind), kind),
                            cluster.charges_idle_room()},
             names, snapshot.add_pending());
    }
  }
}

absl::Status DecodeTasks(const Snapshot& snapshot, Cluster& cluster) {
  const int count = snapshot.task_id_steps_size();
  if (snapshot.task_frameworks_size() != count || snapshot.task_servers_size() != count ||
      snapshot.task_start_steps_size() != count) {
    return absl::DataLossError("columns of unequal length");
  }
  TaskId id = 0;
  std::uint64_t start = 0;  // Unsigned, so that damage cannot overflow it.
  for (int i = 0; i < count; ++i) {
    id += snapshot.task_id_steps(i);
    start += snapshot.task_start_steps(i);
    // In a new cluster, slots are handed out in order.
    const TaskEntry task = {snapshot.task_frameworks(i), snapshot.task_servers(i),
                            static_cast<UnixMillis>(start)};
    if (task.framework >= cluster.frameworks().size() || task.server >= cluster.servers().size() ||
        !IsPlausibleTime(task.start)) {
      return absl::DataLossError("an invalid task");
    }
    FAIRFILL_RETURN_IF_ERROR(ReplayGrant(id, task, cluster));
    cluster.SetExpiry(id, std::nullopt);
  }
  for (const store::v1::TimeLimit& limit : snapshot.time_limits()) {
    const auto task = cluster.tasks().find(limit.task());
    if (task == cluster.tasks().end() || !IsPlausibleTime(std::max(limit.after(), ~limit.after())))
      return absl::DataLossError("an invalid time limit");
    cluster.SetExpiry(task->first, task->second.start + limit.after());
  }
  return absl::OkStatus();
}

absl::Status DecodeCluster(const Snapshot& snapshot, Cluster& cluster) {
  const auto replay = [&](const absl::StatusOr<Change>& change) {
    return change.ok() ? Replay(*change, absl::UnixEpoch(), cluster) : change.status();
  };
  for (const auto& queue : snapshot.queues()) FAIRFILL_RETURN_IF_ERROR(replay(Decode(queue)));
  for (const auto& server : snapshot.servers()) FAIRFILL_RETURN_IF_ERROR(replay(Decode(server)));
  for (const auto& framework : snapshot.frameworks())
    FAIRFILL_RETURN_IF_ERROR(replay(Decode(framework)));
  FAIRFILL_RETURN_IF_ERROR(DecodeTasks(snapshot, cluster));
  for (const store::v1::Change& change : snapshot.pending()) {
    if (!change.has_task_marked() && !change.has_reservation_put() && !change.has_lease_expired() &&
        !change.has_task_updated() && !change.has_usage_half_life() && !change.has_window_put()) {
      return absl::DataLossError("a change that has no place in a snapshot");
    }
    FAIRFILL_RETURN_IF_ERROR(replay(Decode(change, snapshot.names())));
  }
  if (snapshot.next_task_id() < cluster.next_task_id() ||
      snapshot.next_task_id() >= kCounterBound || snapshot.revision() >= kCounterBound) {
    return absl::DataLossError("invalid counters");
  }
  cluster.SetNextTaskId(snapshot.next_task_id());
  FAIRFILL_RETURN_IF_ERROR(RestorePasts(snapshot, cluster));
  return snapshot.has_demand_mix() ? Restore(snapshot.demand_mix(), cluster) : absl::OkStatus();
}

}  // namespace

std::string EncodeSnapshot(const Cluster& cluster, Revision revision) {
  Snapshot snapshot;
  snapshot.set_revision(revision);
  snapshot.set_next_task_id(cluster.next_task_id());
  std::vector<std::uint32_t> server_positions(cluster.servers().slot_count());
  std::vector<std::uint32_t> framework_positions(cluster.frameworks().slot_count());
  for (const auto& [name, slot] : cluster.queues().in_order()) {
    if (slot != kRootQueue) Encode(*cluster.queue(slot).spec, snapshot.add_queues());
  }
  for (const auto& [name, slot] : cluster.servers().in_order()) {
    server_positions[slot] = snapshot.servers_size();
    Encode(*cluster.server(slot).spec, snapshot.add_servers());
  }
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    framework_positions[slot] = snapshot.frameworks_size();
    Encode(*cluster.framework(slot).spec, snapshot.add_frameworks());
  }
  TaskId last_id = 0;
  UnixMillis last_start = 0;
  for (const auto& [id, task] : cluster.tasks()) {
    snapshot.add_task_id_steps(id - std::exchange(last_id, id));
    snapshot.add_task_frameworks(framework_positions[task.framework]);
    snapshot.add_task_servers(server_positions[task.server]);
    snapshot.add_task_start_steps(task.start - std::exchange(last_start, task.start));
  }
  for (const auto& [expiry, id] : cluster.expiries()) {
    store::v1::TimeLimit* limit = snapshot.add_time_limits();
    limit->set_task(id);
    limit->set_after(expiry - cluster.tasks().at(id).start);
  }
  EncodePending(cluster, snapshot);
  EncodePasts(cluster, snapshot);
  Encode(cluster.demand_mix(), snapshot.mutable_demand_mix());
  return snapshot.SerializeAsString();
}

void AppendStoredReplies(const StoredReplies::Items& replies, std::string& snapshot) {
  // Growing by doubling would take twice the memory, and the allocator keeps what it once had.
  constexpr std::size_t kFramingBytes = 32;
  std::size_t bytes = snapshot.size();
  for (const std::shared_ptr<const StoredReply>& reply : replies) {
    bytes += reply->caller.size() + reply->request_id.size() + reply->fingerprint.size() +
             reply->response.size() + kFramingBytes;
  }
  snapshot.reserve(bytes);
  Snapshot part;
  store::v1::Receipt* stored = part.add_receipts();
  for (const std::shared_ptr<const StoredReply>& reply : replies) {
    Encode(*reply, stored);
    part.AppendToString(&snapshot);
  }
}

void OverrideCounters(Revision revision, TaskId next_task_id, std::string& snapshot) {
  Snapshot part;
  part.set_revision(revision);
  part.set_next_task_id(next_task_id);
  part.AppendToString(&snapshot);
}

// Every time that a snapshot holds must be listed here, as tests/pipeline/shift_times_test.cc
// checks. A window is the exception: people have named its times, so it stays where it is.
std::string ShiftTimes(std::string_view bytes, absl::Duration step, Revision revision) {
  Snapshot snapshot;
  FAIRFILL_CHECK(snapshot.ParseFromArray(bytes.data(), static_cast<int>(bytes.size())));
  snapshot.set_revision(revision);
  const auto shifted = [by = absl::ToInt64Milliseconds(step)](UnixMillis time) {
    return std::max<UnixMillis>(0, time + by);
  };
  for (UnixMillis& since : *snapshot.mutable_wait_since()) since = shifted(since);
  for (store::v1::FrameworkPast& past : *snapshot.mutable_framework_pasts()) {
    if (past.has_backlog_since()) past.set_backlog_since(shifted(past.backlog_since()));
    if (past.has_job_start()) past.set_job_start(shifted(past.job_start()));
  }
  UnixMillis start = 0;
  UnixMillis last_shifted = 0;
  for (UnixMillis& difference : *snapshot.mutable_task_start_steps()) {
    start += difference;
    difference = shifted(start) - std::exchange(last_shifted, shifted(start));
  }
  for (store::v1::Change& change : *snapshot.mutable_pending()) {
    if (!change.has_task_marked() && !change.has_task_updated()) continue;
    store::v1::Task& task =
        change.has_task_marked() ? *change.mutable_task_marked() : *change.mutable_task_updated();
    task.set_start(shifted(task.start()));
    if (task.has_deadline()) task.set_deadline(shifted(task.deadline()));
  }
  const auto shift_history = [&](auto& past) {
    if (!past.has_history()) return;
    store::v1::RunHistory& history = *past.mutable_history();
    for (auto& run : *history.mutable_runs()) run.set_start(shifted(run.start()));
    if (history.has_last_end()) history.set_last_end(shifted(history.last_end()));
  };
  for (store::v1::FrameworkPast& past : *snapshot.mutable_framework_pasts()) shift_history(past);
  for (store::v1::QueuePast& past : *snapshot.mutable_queue_pasts()) {
    shift_history(past);
    // A time of zero belongs to a queue that has never held a task.
    if (past.usage().time() != 0) past.mutable_usage()->set_time(shifted(past.usage().time()));
    if (past.own_usage().time() != 0)
      past.mutable_own_usage()->set_time(shifted(past.own_usage().time()));
  }
  for (store::v1::Receipt& reply : *snapshot.mutable_receipts())
    reply.set_time(shifted(reply.time()));
  return snapshot.SerializeAsString();
}

absl::StatusOr<State> DecodeSnapshot(std::string_view bytes) {
  Snapshot snapshot;
  if (!snapshot.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) {
    return absl::DataLossError("it cannot be decoded");
  }
  State state;
  state.revision = snapshot.revision();
  FAIRFILL_RETURN_IF_ERROR(DecodeCluster(snapshot, *state.cluster));
  for (const store::v1::Receipt& reply : snapshot.receipts()) state.replies.Push(Decode(reply));
  return state;
}

}  // namespace fairfill::server
