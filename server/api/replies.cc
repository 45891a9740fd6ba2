#include "server/api/replies.h"

#include <algorithm>
#include <tuple>

#include "proto_convert/model.h"

namespace fairfill::server {
namespace {

constexpr int kMostWaitingListed = 1000;
constexpr int kMostStuckListed = 500;
constexpr std::size_t kReplyBytes = (std::size_t{4} << 20U) - 1024;

// Points into a plan.
struct Listed {
  std::string_view framework;
  std::string_view server;
  TaskId id = 0;
  EndReason reason = EndReason::kReleased;
  std::string_view for_framework = {};
  const absl::Time* deadline = nullptr;

  auto group() const { return std::tie(framework, server, reason, for_framework); }
};

void AddGrouped(std::vector<Listed>& tasks, List<v1::Placement>* out) {
  std::sort(tasks.begin(), tasks.end(), [](const Listed& a, const Listed& b) {
    const auto order = a.group() <=> b.group();
    return std::is_neq(order) ? std::is_lt(order) : a.id < b.id;
  });
  v1::Placement* placement = nullptr;
  for (std::size_t i = 0; i < tasks.size(); ++i) {
    const Listed& task = tasks[i];
    if (i == 0 || tasks[i - 1].group() != task.group()) {
      placement = out->Add();
      placement->set_framework(task.framework.data(), task.framework.size());
      placement->set_server(task.server.data(), task.server.size());
      if (IsEviction(task.reason)) {
        v1::Eviction* eviction = placement->mutable_eviction();
        eviction->set_reason(EnumToProto<v1::EndReason>(task.reason));
        eviction->set_for_framework(std::string(task.for_framework));
        if (task.deadline != nullptr) ToProto(*task.deadline, eviction->mutable_deadline_time());
      }
    }
    placement->add_task_ids(task.id);
  }
}

void AddGrants(const Plan& plan, List<v1::Placement>* out) {
  std::vector<Listed> tasks;
  for (const Change& change : plan.changes) {
    if (const auto* grant = std::get_if<TaskGranted>(&change))
      tasks.push_back({grant->framework, grant->server, grant->id});
  }
  AddGrouped(tasks, out);
}

void AddEvictions(const Plan& plan, List<v1::Placement>* out) {
  std::vector<Listed> tasks;
  for (const Change& change : plan.changes) {
    if (const auto* end = std::get_if<TaskEnded>(&change);
        end != nullptr && IsEviction(end->reason)) {
      tasks.push_back({end->framework, end->server, end->id, end->reason, end->for_framework});
    }
    if (const auto* mark = std::get_if<TaskMarked>(&change);
        mark != nullptr && mark->task->eviction) {
      const Task& task = *mark->task;
      tasks.push_back({task.framework, task.server, task.id, task.eviction->reason,
                       task.eviction->for_framework, &task.eviction->deadline});
    }
  }
  AddGrouped(tasks, out);
}

// Returns how many there are in all.
std::int64_t AddReleased(const Plan& plan, std::size_t most_bytes, List<v1::Placement>* out) {
  constexpr std::size_t kFramingAndId = 22;
  std::vector<Listed> tasks;
  std::int64_t count = 0;
  std::size_t bytes = 0;
  for (const Change& change : plan.changes) {
    const auto* end = std::get_if<TaskEnded>(&change);
    if (end == nullptr) continue;
    ++count;
    bytes += end->framework.size() + end->server.size() + kFramingAndId;
    if (bytes <= most_bytes) tasks.push_back({end->framework, end->server, end->id});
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

void AddStuck(const Plan& plan, List<v1::StuckTasks>* out) {
  for (const StuckTasks& stuck : plan.stuck) {
    if (out->size() == kMostStuckListed) return;
    v1::StuckTasks* item = out->Add();
    item->set_framework(stuck.framework);
    item->set_server(stuck.server);
    item->set_tasks(stuck.tasks);
    item->set_reason(EnumToProto<v1::StuckReason>(stuck.reason));
  }
}

// Returns how many there are in all.
std::int64_t AddWaiting(const Cluster& cluster, List<v1::Waiting>* out) {
  std::int64_t count = 0;
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    const FrameworkEntry& framework = cluster.framework(slot);
    if (!framework.waiting() || ++count > kMostWaitingListed) continue;
    v1::Waiting* waiting = out->Add();
    waiting->set_framework(name);
    if (framework.max_tasks != kUnlimited)
      waiting->set_tasks(framework.max_tasks - framework.task_count);
  }
  return count;
}

template <typename Response>
void DescribeMoves(const Plan& plan, Response& out) {
  AddGrants(plan, out.mutable_placements());
  AddEvictions(plan, out.mutable_evictions());
  AddReservations(plan, ReservationKind::kHandover, out.mutable_reservations());
  AddStuck(plan, out.mutable_stuck());
  out.set_more(plan.more);
}

template <typename Put>
void Count(const Plan& plan, std::size_t applied, std::size_t created, v1::ApplyCounts* out) {
  const auto changed =
      std::count_if(plan.changes.begin(), plan.changes.end(),
                    [](const Change& change) { return std::holds_alternative<Put>(change); });
  out->set_created(static_cast<std::int64_t>(created));
  out->set_updated(changed - out->created());
  out->set_unchanged(static_cast<std::int64_t>(applied) - changed);
}

}  // namespace

void Describe(const Outcome& outcome, v1::ApplyResponse& out) {
  const ClusterSpec& spec = std::get<Apply>(*outcome.command).spec;
  Count<ServerPut>(outcome.plan, spec.servers.size(),
                   outcome.cluster.servers().size() - outcome.servers_before,
                   out.mutable_servers());
  Count<FrameworkPut>(outcome.plan, spec.frameworks.size(),
                      outcome.cluster.frameworks().size() - outcome.frameworks_before,
                      out.mutable_frameworks());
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
