#include "server/records/stored_model.h"

#include <bit>

#include "base/errors.h"

namespace fairfill::server {
namespace {

// These numbers are on disk: an enum may grow only at its end.
static_assert(static_cast<int>(ServerState::kDraining) == 2);
static_assert(static_cast<int>(EndReason::kFairness) == 3 &&
              static_cast<int>(EndReason::kConsolidation) == 8 &&
              static_cast<int>(EndReason::kWindow) == 10);
static_assert(static_cast<int>(QueueOrder::kFifo) == 1);
static_assert(static_cast<int>(PreemptWithin::kPriority) == 1 &&
              static_cast<int>(PreemptWithin::kNone) == 2);
static_assert(static_cast<int>(EvictionGround::kGuarantee) == 1 &&
              static_cast<int>(EvictionGround::kJobPriority) == 4);
static_assert(static_cast<int>(ReservationKind::kHoldBack) == 1);
static_assert(static_cast<int>(TopologyRuleKind::kSpread) == 1 &&
              static_cast<int>(TopologyRuleKind::kApart) == 3);

template <typename Enum>
absl::StatusOr<Enum> DecodeEnum(std::uint32_t number, Enum last) {
  if (number > static_cast<std::uint32_t>(last))
    return absl::DataLossError("an unknown enum value");
  return static_cast<Enum>(number);
}

// A ground needs no newer format, so one that a later release has added is no sign of damage.
EvictionGround DecodeGround(std::uint32_t number) {
  return DecodeEnum(number, EvictionGround::kJobPriority).value_or(EvictionGround::kNone);
}

void EncodeDevices(const Devices& devices, store::v1::Devices* out) {
  for (const auto& [name, indexes] : devices) {
    for (const int index : indexes) (*out->mutable_units())[name] |= std::uint64_t{1} << index;
  }
}

Devices DecodeDevices(const store::v1::Devices& stored) {
  Devices devices;
  for (const auto& [name, bits] : stored.units()) {
    for (std::uint64_t left = bits; left != 0; left &= left - 1)
      devices[name].push_back(std::countr_zero(left));
  }
  return devices;
}

void EncodeRule(const TopologyRule& rule, store::v1::TopologyRule* out) {
  out->set_rule(static_cast<std::uint32_t>(rule.rule));
  out->set_label(rule.label);
  out->set_group(rule.group);
  out->set_soft(rule.soft);
  out->set_max_skew(rule.max_skew);
  out->set_segment_size(rule.segment_size);
  out->set_min_domains(rule.min_domains);
  if (rule.selector) out->set_selector(*rule.selector);
  out->set_heed_taints(rule.heed_taints);
}

absl::StatusOr<TopologyRule> DecodeRule(const store::v1::TopologyRule& stored) {
  TopologyRule rule = {.label = stored.label(),
                       .group = stored.group(),
                       .soft = stored.soft(),
                       .max_skew = stored.max_skew(),
                       .segment_size = stored.segment_size(),
                       .min_domains = stored.min_domains(),
                       .heed_taints = stored.heed_taints()};
  FAIRFILL_ASSIGN_OR_RETURN(rule.rule, DecodeEnum(stored.rule(), TopologyRuleKind::kApart));
  if (stored.has_selector()) rule.selector = stored.selector();
  return rule;
}

struct ChangeEncoder {
  void operator()(const ServerPut& put) const { Encode(*put.server, out->mutable_server_put()); }
  void operator()(const ServerRemoved& removed) const { out->set_server_removed(removed.name); }
  void operator()(const FrameworkPut& put) const {
    Encode(*put.framework, out->mutable_framework_put());
  }
  void operator()(const FrameworkRemoved& removed) const {
    out->set_framework_removed(removed.name);
  }
  void operator()(const TaskGranted& grant) const {
    store::v1::Task* task = EncodeTask(grant, out->mutable_task_granted());
    if (!grant.devices.empty()) EncodeDevices(grant.devices, task->mutable_devices());
    task->set_adopted(grant.adopted);
  }
  void operator()(const QueuePut& put) const { Encode(*put.queue, out->mutable_queue_put()); }
  void operator()(const QueueRemoved& removed) const { out->set_queue_removed(removed.name); }
  void operator()(const WindowPut& put) const {
    const Window& window = *put.window;
    store::v1::Window* stored = out->mutable_window_put();
    stored->set_name(window.name);
    stored->set_selector(window.selector);
    stored->mutable_servers()->Add(window.servers.begin(), window.servers.end());
    stored->set_start(absl::ToUnixMillis(window.start_time));
    stored->set_end(absl::ToUnixMillis(window.end_time));
    stored->set_queue(window.queue);
    stored->set_reason(window.reason);
  }
  void operator()(const WindowRemoved& removed) const { out->set_window_removed(removed.name); }
  void operator()(const UsageHalfLifeSet& set) const {
    const bool off = set.half_life == absl::InfiniteDuration();
    out->set_usage_half_life(off ? 0 : absl::ToInt64Milliseconds(set.half_life));
  }

  void operator()(const TaskEnded& end) const {
    store::v1::Task* task = EncodeTask(end, out->mutable_task_ended());
    task->set_reason(static_cast<std::uint32_t>(end.reason));
    task->set_ground(static_cast<std::uint32_t>(end.ground));
    task->set_completed(end.completed);
    if (!end.for_framework.empty()) task->set_for_framework(names.PositionOf(end.for_framework));
  }

  void operator()(const TaskMarked& mark) const {
    EncodeWhole(*mark.task, out->mutable_task_marked());
  }
  void operator()(const TaskUpdated& update) const {
    EncodeWhole(*update.task, out->mutable_task_updated());
  }

  void EncodeWhole(const Task& whole, store::v1::Task* task) const {
    EncodeTask(whole, task);
    task->set_start(absl::ToUnixMillis(whole.start_time));
    if (!whole.devices.empty()) EncodeDevices(whole.devices, task->mutable_devices());
    if (const std::optional<Eviction>& eviction = whole.eviction) {
      task->set_reason(static_cast<std::uint32_t>(eviction->reason));
      task->set_ground(static_cast<std::uint32_t>(eviction->ground));
      task->set_for_framework(names.PositionOf(eviction->for_framework));
      task->set_deadline(absl::ToUnixMillis(eviction->deadline));
      task->set_stopping(eviction->stopping);
    }
  }

  void operator()(const ReservationPut& put) const {
    store::v1::Reservation* reservation = out->mutable_reservation_put();
    reservation->set_framework(put.reservation.framework);
    reservation->set_server(put.reservation.server);
    reservation->set_kind(static_cast<std::uint32_t>(put.reservation.kind));
    reservation->set_charges_idle_room(put.charges_idle_room);
    reservation->set_tasks(put.reservation.tasks);
    for (const Devices& devices : put.reservation.devices)
      EncodeDevices(devices, reservation->add_devices());
  }

  void operator()(const LeaseChanged& lease) const {
    lease.expired ? out->set_lease_expired(lease.framework)
                  : out->set_lease_renewed(lease.framework);
  }

  template <typename TaskChange>
  store::v1::Task* EncodeTask(const TaskChange& task, store::v1::Task* stored) const {
    stored->set_id(task.id);
    stored->set_framework(names.PositionOf(task.framework));
    stored->set_server(names.PositionOf(task.server));
    return stored;
  }

  NameTable& names;
  store::v1::Change* out;
};

// All that any change to a task may say of it but its times.
absl::StatusOr<TaskEnded> DecodeTask(const store::v1::Task& task, const Names& names) {
  FAIRFILL_ASSIGN_OR_RETURN(const EndReason reason, DecodeEnum(task.reason(), EndReason::kWindow));
  if (std::max({task.framework(), task.server(), task.for_framework()}) >=
      static_cast<std::uint32_t>(names.size())) {
    return absl::DataLossError("a task that refers to no name");
  }
  return TaskEnded{task.id(),
                   names[task.framework()],
                   names[task.server()],
                   reason,
                   task.has_for_framework() ? names[task.for_framework()] : "",
                   task.completed(),
                   DecodeGround(task.ground())};
}

template <typename TaskChange>
absl::StatusOr<Change> DecodeWhole(const store::v1::Task& stored, const Names& names) {
  FAIRFILL_ASSIGN_OR_RETURN(const TaskEnded named, DecodeTask(stored, names));
  Task task = {named.id, named.framework, named.server, absl::FromUnixMillis(stored.start())};
  if (stored.has_deadline()) {
    task.eviction = {named.reason, named.for_framework, absl::FromUnixMillis(stored.deadline()),
                     named.ground, stored.stopping()};
  }
  task.devices = DecodeDevices(stored.devices());
  return Change(TaskChange{std::make_shared<const Task>(std::move(task))});
}

Change DecodeWindow(const store::v1::Window& stored) {
  return WindowPut{std::make_shared<const Window>(
      Window{.name = stored.name(),
             .selector = stored.selector(),
             .servers = {stored.servers().begin(), stored.servers().end()},
             .start_time = absl::FromUnixMillis(stored.start()),
             .end_time = absl::FromUnixMillis(stored.end()),
             .queue = stored.queue(),
             .reason = stored.reason()})};
}

absl::StatusOr<Change> DecodeReservation(const store::v1::Reservation& stored) {
  FAIRFILL_ASSIGN_OR_RETURN(const ReservationKind kind,
                            DecodeEnum(stored.kind(), ReservationKind::kHoldBack));
  Reservation reservation = {stored.framework(), stored.server(), kind, stored.tasks()};
  for (const auto& devices : stored.devices())
    reservation.devices.push_back(DecodeDevices(devices));
  return Change(ReservationPut{std::move(reservation), stored.charges_idle_room()});
}

}  // namespace

void Encode(const Queue& queue, store::v1::Queue* out) {
  out->set_name(queue.name);
  out->set_weight(queue.weight);
  out->mutable_guarantee()->insert(queue.guarantee.begin(), queue.guarantee.end());
  out->mutable_limit()->insert(queue.limit.begin(), queue.limit.end());
  out->set_order(static_cast<std::uint32_t>(queue.order));
  if (queue.max_tasks) out->set_max_tasks(*queue.max_tasks);
  if (queue.max_jobs) out->set_max_jobs(*queue.max_jobs);
  out->set_priority(queue.priority);
  out->set_preempt_within(static_cast<std::uint32_t>(queue.preempt_within));
  out->set_selector(queue.selector);
  out->set_managed_by(queue.managed_by);
  out->set_max_runtime(absl::ToInt64Milliseconds(queue.max_runtime));
}

absl::StatusOr<Change> Decode(const store::v1::Queue& queue) {
  FAIRFILL_ASSIGN_OR_RETURN(const QueueOrder order, DecodeEnum(queue.order(), QueueOrder::kFifo));
  FAIRFILL_ASSIGN_OR_RETURN(const PreemptWithin preempt_within,
                            DecodeEnum(queue.preempt_within(), PreemptWithin::kNone));
  Queue out = {.name = queue.name(),
               .weight = queue.weight(),
               .guarantee = {queue.guarantee().begin(), queue.guarantee().end()},
               .limit = {queue.limit().begin(), queue.limit().end()},
               .order = order,
               .priority = queue.priority(),
               .preempt_within = preempt_within,
               .selector = queue.selector(),
               .managed_by = queue.managed_by(),
               .max_runtime = absl::Milliseconds(queue.max_runtime())};
  if (queue.has_max_tasks()) out.max_tasks = queue.max_tasks();
  if (queue.has_max_jobs()) out.max_jobs = queue.max_jobs();
  return Change(QueuePut{std::make_shared<const Queue>(std::move(out))});
}

void Encode(const Server& server, store::v1::Server* out) {
  out->set_name(server.name);
  out->mutable_capacity()->insert(server.capacity.begin(), server.capacity.end());
  out->mutable_labels()->insert(server.labels.begin(), server.labels.end());
  out->mutable_taints()->Add(server.taints.begin(), server.taints.end());
  out->set_state(static_cast<std::uint32_t>(server.state.value()));
  out->mutable_devices()->Add(server.devices.begin(), server.devices.end());
}

absl::StatusOr<Change> Decode(const store::v1::Server& server) {
  FAIRFILL_ASSIGN_OR_RETURN(const ServerState state,
                            DecodeEnum(server.state(), ServerState::kDraining));
  return Change(ServerPut{std::make_shared<const Server>(
      Server{.name = server.name(),
             .capacity = {server.capacity().begin(), server.capacity().end()},
             .labels = {server.labels().begin(), server.labels().end()},
             .taints = {server.taints().begin(), server.taints().end()},
             .state = state,
             .devices = {server.devices().begin(), server.devices().end()}})});
}

void Encode(const Framework& framework, store::v1::Framework* out) {
  out->set_name(framework.name);
  out->mutable_demand()->insert(framework.demand.begin(), framework.demand.end());
  out->set_weight(framework.weight);
  if (framework.max_tasks) out->set_max_tasks(*framework.max_tasks);
  out->mutable_servers()->Add(framework.servers.begin(), framework.servers.end());
  out->set_selector(framework.selector);
  out->mutable_tolerations()->Add(framework.tolerations.begin(), framework.tolerations.end());
  if (framework.max_per_server) out->set_max_per_server(*framework.max_per_server);
  out->set_min_tasks(framework.min_tasks);
  out->set_preemptible(framework.preemptible);
  out->set_min_runtime(absl::ToInt64Milliseconds(framework.min_runtime));
  out->set_grace_period(absl::ToInt64Milliseconds(framework.grace_period));
  out->set_lease(absl::ToInt64Milliseconds(framework.lease));
  out->set_queue(framework.queue);
  out->set_priority(framework.priority);
  out->set_gang(framework.gang);
  out->set_expected_runtime(absl::ToInt64Milliseconds(framework.expected_runtime));
  out->set_remove_when_done(framework.remove_when_done);
  out->set_evict_whole(framework.evict_whole);
  out->set_never_preempts(!framework.may_preempt);
  out->set_evict_last(framework.evict_last);
  out->mutable_groups()->Add(framework.groups.begin(), framework.groups.end());
  for (const TopologyRule& rule : framework.topology) EncodeRule(rule, out->add_topology());
  out->mutable_prefer()->Add(framework.prefer.begin(), framework.prefer.end());
  out->set_never_repaired(!framework.repairable);
  if (framework.max_evicting) out->set_max_evicting(*framework.max_evicting);
  out->set_eviction_budget(framework.eviction_budget);
  out->set_endless(framework.endless);
  out->set_max_runtime(absl::ToInt64Milliseconds(framework.max_runtime));
}

absl::StatusOr<Change> Decode(const store::v1::Framework& framework) {
  Framework out = {.name = framework.name(),
                   .demand = {framework.demand().begin(), framework.demand().end()},
                   .weight = framework.weight(),
                   .servers = {framework.servers().begin(), framework.servers().end()},
                   .selector = framework.selector(),
                   .tolerations = {framework.tolerations().begin(), framework.tolerations().end()},
                   .min_tasks = framework.min_tasks(),
                   .preemptible = framework.preemptible(),
                   .min_runtime = absl::Milliseconds(framework.min_runtime()),
                   .grace_period = absl::Milliseconds(framework.grace_period()),
                   .lease = absl::Milliseconds(framework.lease()),
                   .queue = framework.queue(),
                   .priority = framework.priority(),
                   .gang = framework.gang(),
                   .expected_runtime = absl::Milliseconds(framework.expected_runtime()),
                   .remove_when_done = framework.remove_when_done(),
                   .evict_whole = framework.evict_whole(),
                   .may_preempt = !framework.never_preempts(),
                   .evict_last = framework.evict_last(),
                   .groups = {framework.groups().begin(), framework.groups().end()},
                   .prefer = {framework.prefer().begin(), framework.prefer().end()},
                   .repairable = !framework.never_repaired(),
                   .eviction_budget = framework.eviction_budget(),
                   .endless = framework.endless(),
                   .max_runtime = absl::Milliseconds(framework.max_runtime())};
  if (framework.has_max_tasks()) out.max_tasks = framework.max_tasks();
  if (framework.has_max_per_server()) out.max_per_server = framework.max_per_server();
  if (framework.has_max_evicting()) out.max_evicting = framework.max_evicting();
  for (const store::v1::TopologyRule& rule : framework.topology()) {
    FAIRFILL_ASSIGN_OR_RETURN(out.topology.emplace_back(), DecodeRule(rule));
  }
  return Change(FrameworkPut{std::make_shared<const Framework>(std::move(out))});
}

void Encode(const Change& change, NameTable& names, store::v1::Change* out) {
  std::visit(ChangeEncoder{names, out}, change);
}

absl::StatusOr<Change> Decode(const store::v1::Change& change, const Names& names) {
  using Stored = store::v1::Change;
  switch (change.kind_case()) {
    case Stored::kServerPut:
      return Decode(change.server_put());
    case Stored::kServerRemoved:
      return Change(ServerRemoved{change.server_removed()});
    case Stored::kFrameworkPut:
      return Decode(change.framework_put());
    case Stored::kFrameworkRemoved:
      return Change(FrameworkRemoved{change.framework_removed()});
    case Stored::kTaskGranted: {
      FAIRFILL_ASSIGN_OR_RETURN(TaskEnded task, DecodeTask(change.task_granted(), names));
      return Change(TaskGranted{task.id, std::move(task.framework), std::move(task.server),
                                DecodeDevices(change.task_granted().devices()),
                                change.task_granted().adopted()});
    }
    case Stored::kTaskEnded:
      return DecodeTask(change.task_ended(), names);
    case Stored::kTaskMarked:
      return DecodeWhole<TaskMarked>(change.task_marked(), names);
    case Stored::kTaskUpdated:
      return DecodeWhole<TaskUpdated>(change.task_updated(), names);
    case Stored::kQueuePut:
      return Decode(change.queue_put());
    case Stored::kQueueRemoved:
      return Change(QueueRemoved{change.queue_removed()});
    case Stored::kWindowPut:
      return DecodeWindow(change.window_put());
    case Stored::kWindowRemoved:
      return Change(WindowRemoved{change.window_removed()});
    case Stored::kUsageHalfLife:
      return Change(UsageHalfLifeSet{change.usage_half_life() == 0
                                         ? absl::InfiniteDuration()
                                         : absl::Milliseconds(change.usage_half_life())});
    case Stored::kReservationPut:
      return DecodeReservation(change.reservation_put());
    case Stored::kLeaseExpired:
      return Change(LeaseChanged{change.lease_expired(), true});
    case Stored::kLeaseRenewed:
      return Change(LeaseChanged{change.lease_renewed(), false});
    case Stored::KIND_NOT_SET:
      break;
  }
  return absl::DataLossError("an unknown kind of change");
}

void Encode(const StoredReply& reply, store::v1::Receipt* out) {
  out->set_caller(reply.caller);
  out->set_request_id(reply.request_id);
  out->set_fingerprint(reply.fingerprint);
  out->set_time(absl::ToUnixMillis(reply.time));
  out->set_reply(reply.response);
}

std::shared_ptr<const StoredReply> Decode(const store::v1::Receipt& reply) {
  return std::make_shared<const StoredReply>(
      StoredReply{reply.caller(), reply.request_id(), reply.fingerprint(),
                  absl::FromUnixMillis(reply.time()), reply.reply()});
}

}  // namespace fairfill::server
