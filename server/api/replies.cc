#include "server/api/replies.h"

#include <algorithm>
#include <tuple>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "proto_convert/model.h"
#include "proto_convert/reports.h"
#include "scheduler_core/model/warnings.h"
#include "scheduler_core/report/reporter.h"
#include "server/api/reply_parts.h"

namespace fairfill::server {
namespace {

constexpr int kMostWaitingListed = 1000;
constexpr std::size_t kReplyBytes = kLargestReplyBytes - 1024;
constexpr int kMostIdsInPlacement = 450'000;  // At 8 bytes each, one always fits a reply.

const Devices kNoDevices;

// Points into a plan.
struct Listed {
  std::string_view framework;
  std::string_view server;
  TaskId id = 0;
  EndReason reason = EndReason::kReleased;
  std::string_view for_framework = {};
  EvictionGround ground = EvictionGround::kNone;
  const absl::Time* deadline = nullptr;
  const Devices* devices = &kNoDevices;
  bool stopping = false;

  auto group() const {
    return std::tie(framework, server, reason, for_framework, ground, stopping, *devices);
  }
};

// The task must be in its grace period.
Listed ListMarked(const Task& task) {
  const Eviction& eviction = *task.eviction;
  return {.framework = task.framework,
          .server = task.server,
          .id = task.id,
          .reason = eviction.reason,
          .for_framework = eviction.for_framework,
          .ground = eviction.ground,
          .deadline = &eviction.deadline,
          .stopping = eviction.stopping};
}

void AddGrouped(std::vector<Listed>& tasks, List<v1::Placement>* out) {
  std::sort(tasks.begin(), tasks.end(), [](const Listed& a, const Listed& b) {
    const auto order = a.group() <=> b.group();
    return std::is_neq(order) ? std::is_lt(order) : a.id < b.id;
  });
  v1::Placement* placement = nullptr;
  for (std::size_t i = 0; i < tasks.size(); ++i) {
    const Listed& task = tasks[i];
    if (i == 0 || tasks[i - 1].group() != task.group() ||
        placement->task_ids_size() == kMostIdsInPlacement) {
      placement = out->Add();
      placement->set_framework(task.framework.data(), task.framework.size());
      placement->set_server(task.server.data(), task.server.size());
      if (!task.devices->empty()) ToProto(*task.devices, placement->mutable_devices());
      if (IsEviction(task.reason) || task.stopping) {
        v1::Eviction* eviction = placement->mutable_eviction();
        eviction->set_reason(EnumToProto<v1::EndReason>(task.reason));
        eviction->set_for_framework(std::string(task.for_framework));
        eviction->set_ground(GroundToProto(task.ground));
        eviction->set_stopping(task.stopping);
        if (task.deadline != nullptr) ToProto(*task.deadline, eviction->mutable_deadline_time());
      }
    }
    placement->add_task_ids(task.id);
  }
}

void AddGrants(const Plan& plan, List<v1::Placement>* out) {
  std::vector<Listed> tasks;
  for (const Change& change : plan.changes) {
    if (const auto* grant = std::get_if<TaskGranted>(&change)) {
      tasks.push_back({.framework = grant->framework,
                       .server = grant->server,
                       .id = grant->id,
                       .devices = &grant->devices});
    }
  }
  AddGrouped(tasks, out);
}

void AddEvictions(const Plan& plan, List<v1::Placement>* out) {
  std::vector<Listed> tasks;
  for (const Change& change : plan.changes) {
    if (const auto* end = std::get_if<TaskEnded>(&change);
        end != nullptr && IsEviction(end->reason)) {
      tasks.push_back(
          {end->framework, end->server, end->id, end->reason, end->for_framework, end->ground});
    }
    if (const auto* mark = std::get_if<TaskMarked>(&change);
        mark != nullptr && mark->task->eviction && !mark->task->eviction->stopping) {
      tasks.push_back(ListMarked(*mark->task));
    }
  }
  AddGrouped(tasks, out);
}

// The task that this change ends, or begins to stop, at its owner's wish.
std::optional<Listed> ReleasedBy(const Change& change) {
  if (const auto* end = std::get_if<TaskEnded>(&change); end != nullptr && !IsEviction(end->reason))
    return Listed{end->framework, end->server, end->id};
  if (const auto* mark = std::get_if<TaskMarked>(&change);
      mark != nullptr && mark->task->eviction && mark->task->eviction->stopping)
    return ListMarked(*mark->task);
  return std::nullopt;
}

// Returns how many there are in all. A drain that goes on in the same plan is not the caller's
// doing.
std::int64_t AddReleased(const Plan& plan, std::size_t most_bytes, List<v1::Placement>* out) {
  constexpr std::size_t kFramingAndId = 22;
  constexpr std::size_t kEvictionBytes = 32;
  std::vector<Listed> tasks;
  std::int64_t count = 0;
  std::size_t bytes = 0;
  for (const Change& change : plan.changes) {
    const std::optional<Listed> task = ReleasedBy(change);
    if (!task) continue;
    ++count;
    bytes += task->framework.size() + task->server.size() + kFramingAndId;
    if (task->stopping) bytes += task->for_framework.size() + kEvictionBytes;
    if (bytes <= most_bytes) tasks.push_back(*task);
  }
  AddGrouped(tasks, out);
  return count;
}

void AddReservations(const Plan& plan, ReservationKind kind, List<v1::Reservation>* out) {
  absl::btree_map<std::pair<std::string_view, std::string_view>, const Reservation*> latest;
  for (const Change& change : plan.changes) {
    const auto* put = std::get_if<ReservationPut>(&change);
    if (put == nullptr || put->reservation.kind != kind) continue;
    latest[{put->reservation.framework, put->reservation.server}] = &put->reservation;
  }
  for (const auto& [place, reservation] : latest) {
    if (reservation->tasks > 0) ToProto(*reservation, out->Add());
  }
}

// Returns how many there are in all. Frameworks that do not wait cost nothing.
std::int64_t AddWaiting(const Cluster& cluster, List<v1::Waiting>* out) {
  std::vector<const FrameworkEntry*> all;
  for (const ShapeSlot shape : cluster.shapes().waiting()) {
    for (const FrameworkSlot slot : cluster.shapes()[shape].waiting())
      all.push_back(&cluster.framework(slot));
  }
  const std::int64_t count = std::ssize(all);
  const auto listed_end = all.begin() + std::min<std::int64_t>(count, kMostWaitingListed);
  std::partial_sort(all.begin(), listed_end, all.end(),
                    [](const auto* a, const auto* b) { return a->name() < b->name(); });
  all.erase(listed_end, all.end());
  for (const FrameworkEntry* framework : all) {
    v1::Waiting* waiting = out->Add();
    waiting->set_framework(framework->name());
    if (framework->max_tasks != kUnlimited)
      waiting->set_tasks(framework->max_tasks - framework->task_count);
  }
  return count;
}

template <typename Response>
void DescribeMoves(const Plan& plan, Response& out) {
  AddGrants(plan, out.mutable_placements());
  AddEvictions(plan, out.mutable_evictions());
  AddReservations(plan, ReservationKind::kHandover, out.mutable_reservations());
  ToProto(plan.stuck, out.mutable_stuck());
  out.set_more(plan.more);
}

// `spec` is the member of a Put that holds the object. A plan may also put objects that were not
// applied, such as a queue's parents.
template <typename Put, typename Spec>
void Count(const Plan& plan, std::shared_ptr<const Spec> Put::*spec,
           const std::vector<Spec>& applied, std::size_t created, v1::ApplyCounts* out) {
  absl::flat_hash_set<std::string_view> changed;
  for (const Change& change : plan.changes) {
    if (const auto* put = std::get_if<Put>(&change)) changed.insert((put->*spec)->name);
  }
  out->set_created(static_cast<std::int64_t>(created));
  out->set_updated(std::ssize(changed) - out->created());
  out->set_unchanged(std::count_if(applied.begin(), applied.end(),
                                   [&](const Spec& each) { return !changed.contains(each.name); }));
}

// The labels that the jobs' rules name and some server has, and those of the first server, among
// which to look for a misspelt one.
LabelKeys LabelsFor(const ClusterSpec& spec, const Cluster& cluster) {
  LabelKeys labels;
  bool is_any_missing = false;
  for (const Framework& framework : spec.frameworks) {
    for (const TopologyRule& rule : framework.topology) {
      if (cluster.shapes().labelled().HasLabel(rule.label)) {
        labels.insert(rule.label);
      } else {
        is_any_missing |= !rule.label.empty();
      }
    }
  }
  if (!is_any_missing || cluster.servers().size() == 0) return labels;
  const Server& first = *cluster.server(cluster.servers().in_order().begin()->second).spec;
  for (const auto& [key, value] : first.labels) labels.insert(key);
  return labels;
}

// A job is compared with the active servers, whose sums are at hand. A queue may well name a
// resource of servers that are all cordoned now.
ServerTotals TotalsFor(const ClusterSpec& spec, const Cluster& cluster) {
  ServerTotals totals;
  if (!spec.queues.empty() && cluster.active_servers() < std::ssize(cluster.servers())) {
    for (const auto& [name, slot] : cluster.servers().in_order())
      totals.Add(*cluster.server(slot).spec);
    return totals;
  }
  totals.servers = cluster.active_servers();
  totals.labels = LabelsFor(spec, cluster);
  for (const auto& [name, slot] : cluster.resources().in_order()) {
    if (cluster.total_capacity()[slot] > 0) totals.capacity[name] = cluster.total_capacity()[slot];
  }
  return totals;
}

void DescribeWindows(const Outcome& outcome, std::vector<Window> applied, v1::ApplyResponse& out) {
  constexpr std::size_t kMostChecked = 10;  // Each takes a look at every task on its servers.
  const Calendar& calendar = outcome.cluster.calendar();
  for (std::size_t i = 0; i < std::min(applied.size(), kMostChecked); ++i) {
    const std::string start = absl::StrCat("windows[", i, "]: \"", applied[i].name, "\" ");
    const WindowEntry* window = calendar.Find(applied[i].name);
    if (window == nullptr) {
      out.add_warnings(start + "has ended, and is not kept");
      continue;
    }
    const WindowStatus status = DescribeWindow(outcome.cluster, *window, outcome.plan.time);
    if (status.servers == 0) out.add_warnings(start + "covers no server");
    if (status.stuck.empty()) continue;
    out.add_warnings(absl::StrCat(start, "cannot evict ", status.protected_tasks, " protected task",
                                  status.protected_tasks == 1 ? "" : "s", ", first of \"",
                                  status.stuck[0].framework, "\" on \"", status.stuck[0].server,
                                  "\""));
  }
  std::erase_if(applied,
                [&](const Window& window) { return window.end_time <= outcome.plan.time; });
  const auto removed = std::ranges::count_if(outcome.plan.changes, [](const Change& change) {
    return std::holds_alternative<WindowRemoved>(change);
  });
  Count(outcome.plan, &WindowPut::window, applied,
        calendar.windows().size() + removed - outcome.windows_before, out.mutable_windows());
}

}  // namespace

void Describe(const Outcome& outcome, v1::ApplyResponse& out) {
  const ClusterSpec& spec = std::get<Apply>(*outcome.command).spec;
  const Cluster& cluster = outcome.cluster;
  Count(outcome.plan, &ServerPut::server, spec.servers,
        cluster.servers().size() - outcome.servers_before, out.mutable_servers());
  Count(outcome.plan, &FrameworkPut::framework, spec.frameworks,
        cluster.frameworks().size() - outcome.frameworks_before, out.mutable_frameworks());
  if (!spec.queues.empty()) {
    Count(outcome.plan, &QueuePut::queue, spec.queues,
          cluster.queues().size() - outcome.queues_before, out.mutable_queues());
  }
  AddGrants(outcome.plan, out.mutable_placements());
  out.set_more(outcome.plan.more);
  for (std::string& warning : WarningsAbout(spec, TotalsFor(spec, cluster)))
    out.add_warnings(std::move(warning));
  if (!spec.windows.empty()) DescribeWindows(outcome, spec.windows, out);
}

void Describe(const Outcome& outcome, v1::AdoptResponse& out) {
  for (const Change& change : outcome.plan.changes) {
    const auto* grant = std::get_if<TaskGranted>(&change);
    if (grant != nullptr && grant->adopted) out.add_task_ids(grant->id);
  }
}

void Describe(const Outcome& outcome, v1::RemoveServerResponse& out) {
  out.set_released_tasks(AddReleased(outcome.plan, kReplyBytes, out.mutable_released()));
}

void Describe(const Outcome& outcome, v1::RemoveFrameworkResponse& out) {
  out.set_released_tasks(AddReleased(outcome.plan, kReplyBytes, out.mutable_released()));
}

void Describe(const Outcome& outcome, v1::AllocateResponse& out) {
  AddGrants(outcome.plan, out.mutable_placements());
  AddReservations(outcome.plan, ReservationKind::kHoldBack, out.mutable_reservations());
  out.set_waiting_frameworks(AddWaiting(outcome.cluster, out.mutable_waiting()));
  out.set_more(outcome.plan.more);
  out.set_policy(outcome.plan.policy);
}

void Describe(const Outcome& outcome, v1::ReleaseResponse& out) {
  AddGrants(outcome.plan, out.mutable_placements());
  out.set_more(outcome.plan.more);
  out.set_released_tasks(AddReleased(outcome.plan,
                                     kReplyBytes - std::min(kReplyBytes, out.ByteSizeLong()),
                                     out.mutable_released()));
}

void Describe(const Outcome& outcome, v1::ReallocateResponse& out) {
  DescribeMoves(outcome.plan, out);
  out.set_eviction_limit_reached(outcome.plan.eviction_limit_reached);
  out.set_policy(outcome.plan.policy);
}

void Describe(const Outcome& outcome, v1::DrainResponse& out) { DescribeMoves(outcome.plan, out); }

void Describe(const Outcome& outcome, v1::HeartbeatResponse& out) {
  for (const Change& change : outcome.plan.changes) {
    if (std::holds_alternative<LeaseChanged>(change)) out.set_was_expired(true);
  }
}

}  // namespace fairfill::server
