// Format 2 adds queues, jobs, devices, consolidation and past use. A reader of format 1 can do
// without the other new fields, so they leave the format as it is: a task's `completed` and
// `adopted`, a reservation's `charges_idle_room`, and a snapshot's pasts and mix of demands. They
// inform later decisions, and say nothing of who holds what.
//
// Format 3 adds a queue's max_tasks, max_jobs, priority, preempt_within, selector and managed_by; a
// framework's evict_whole, may_preempt, evict_last, groups, topology, prefer, repairable,
// max_evicting, eviction_budget and endless; the max_runtime of both; windows; and tasks that are
// stopping. An older reader can do without the start of a job, which is part of a framework's past,
// and without the ground of an eviction.

#include "server/records/format.h"

#include <algorithm>

#include "base/errors.h"
#include "fairfill/model.h"

namespace fairfill::server {
namespace {

// Release 0.1.0 takes a server with more for damage.
constexpr std::size_t kMostLabelsInFormat1 = 256;

bool FitsFormat1(const store::v1::Server& server) {
  return server.devices().empty() && server.labels().size() <= kMostLabelsInFormat1;
}

bool FitsFormat1(const store::v1::Framework& framework) {
  return framework.queue().empty() && framework.priority() == 0 && framework.gang().empty() &&
         framework.expected_runtime() == 0 && !framework.remove_when_done();
}

bool FitsFormat1(const store::v1::Devices& devices) { return devices.units().empty(); }

bool FitsFormat1(const store::v1::Task& task) {
  return FitsFormat1(task.devices()) &&
         task.reason() < static_cast<std::uint32_t>(EndReason::kConsolidation);
}

bool FitsFormat1(const store::v1::Change& change);

template <typename Message>
bool FitsFormat1(const google::protobuf::RepeatedPtrField<Message>& messages) {
  return std::all_of(messages.begin(), messages.end(),
                     [](const Message& message) { return FitsFormat1(message); });
}

bool FitsFormat1(const store::v1::Change& change) {
  using Stored = store::v1::Change;
  switch (change.kind_case()) {
    case Stored::kServerPut:
      return FitsFormat1(change.server_put());
    case Stored::kFrameworkPut:
      return FitsFormat1(change.framework_put());
    case Stored::kTaskGranted:
      return FitsFormat1(change.task_granted());
    case Stored::kTaskEnded:
      return FitsFormat1(change.task_ended());
    case Stored::kTaskMarked:
      return FitsFormat1(change.task_marked());
    case Stored::kReservationPut:
      return FitsFormat1(change.reservation_put().devices());
    case Stored::kServerRemoved:
    case Stored::kFrameworkRemoved:
    case Stored::kLeaseExpired:
    case Stored::kLeaseRenewed:
      return true;
    case Stored::kQueuePut:
    case Stored::kQueueRemoved:
    case Stored::kTaskUpdated:
    case Stored::kUsageHalfLife:
    case Stored::kWindowPut:
    case Stored::kWindowRemoved:
    case Stored::KIND_NOT_SET:
      break;
  }
  return false;
}

bool FitsFormat2(const store::v1::Queue& queue) {
  return !queue.has_max_tasks() && !queue.has_max_jobs() && queue.priority() == 0 &&
         queue.preempt_within() == 0 && queue.selector().empty() && queue.managed_by().empty() &&
         queue.max_runtime() == 0;
}

bool FitsFormat2(const store::v1::Framework& framework) {
  return !framework.evict_whole() && !framework.never_preempts() && !framework.evict_last() &&
         framework.groups().empty() && framework.topology().empty() && framework.prefer().empty() &&
         !framework.never_repaired() && !framework.has_max_evicting() &&
         framework.eviction_budget().empty() && !framework.endless() &&
         framework.max_runtime() == 0;
}

bool FitsFormat2(const store::v1::Task& task) {
  return !task.stopping() && task.reason() < static_cast<std::uint32_t>(EndReason::kTimeLimit);
}

bool FitsFormat2(const store::v1::Change& change) {
  if (change.has_window_put() || change.has_window_removed()) return false;
  if (change.has_queue_put()) return FitsFormat2(change.queue_put());
  if (change.has_framework_put()) return FitsFormat2(change.framework_put());
  return FitsFormat2(change.task_granted()) && FitsFormat2(change.task_ended()) &&
         FitsFormat2(change.task_marked()) && FitsFormat2(change.task_updated());
}

bool FitsFormat2(const store::v1::DemandMix::Kind& kind) { return FitsFormat2(kind.example()); }

template <typename Message>
bool FitsFormat2(const google::protobuf::RepeatedPtrField<Message>& messages) {
  return std::all_of(messages.begin(), messages.end(),
                     [](const Message& message) { return FitsFormat2(message); });
}

}  // namespace

Format FormatNeededBy(const store::v1::Record& record) {
  if (!record.replacement().empty()) return FormatNeededBySnapshot(record.replacement());
  if (!FitsFormat2(record.changes())) return 3;
  return FitsFormat1(record.changes()) ? 1 : 2;
}

Format FormatNeededBy(const store::v1::Snapshot& snapshot) {
  if (!snapshot.time_limits().empty() || !FitsFormat2(snapshot.queues()) ||
      !FitsFormat2(snapshot.frameworks()) || !FitsFormat2(snapshot.pending()) ||
      !FitsFormat2(snapshot.demand_mix().recent()) ||
      !FitsFormat2(snapshot.demand_mix().published()))
    return 3;
  const bool fits = snapshot.queues().empty() && FitsFormat1(snapshot.servers()) &&
                    FitsFormat1(snapshot.frameworks()) && FitsFormat1(snapshot.pending());
  return fits ? 1 : 2;
}

Format FormatNeededBySnapshot(std::string_view snapshot) {
  store::v1::Snapshot parsed;
  FAIRFILL_CHECK(parsed.ParseFromArray(snapshot.data(), static_cast<int>(snapshot.size())));
  return FormatNeededBy(parsed);
}

}  // namespace fairfill::server
