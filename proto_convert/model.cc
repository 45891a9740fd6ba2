#include "proto_convert/model.h"

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "scheduler_core/model/limits.h"

namespace fairfill {
namespace {

static_assert(EnumToProto<v1::ServerState>(ServerState::kDraining) == v1::SERVER_STATE_DRAINING);
static_assert(EnumToProto<v1::EndReason>(EndReason::kWindow) == v1::END_REASON_WINDOW);
static_assert(EnumToProto<v1::QueueOrder>(QueueOrder::kFifo) == v1::QUEUE_ORDER_FIFO);
static_assert(EnumToProto<v1::PreemptWithin>(PreemptWithin::kNone) == v1::PREEMPT_WITHIN_NONE);
static_assert(GroundToProto(EvictionGround::kJobPriority) == v1::EVICTION_GROUND_JOB_PRIORITY);
static_assert(EnumToProto<v1::TopologyRuleKind>(TopologyRuleKind::kApart) ==
              v1::TOPOLOGY_RULE_KIND_APART);
static_assert(EnumToProto<v1::ReservationKind>(ReservationKind::kHoldBack) ==
              v1::RESERVATION_KIND_HOLD_BACK);

template <typename SecondsAndNanos>
void SetSecondsAndNanos(absl::Duration duration, SecondsAndNanos* out) {
  out->set_seconds(absl::IDivDuration(duration, absl::Seconds(1), &duration));
  out->set_nanos(static_cast<std::int32_t>(absl::ToInt64Nanoseconds(duration)));
}

template <typename SecondsAndNanos>
absl::Duration ToDuration(const SecondsAndNanos& message) {
  return absl::Seconds(message.seconds()) + absl::Nanoseconds(message.nanos());
}

using ParseQuantity = absl::StatusOr<Milli> (*)(std::string_view, std::string_view);

absl::StatusOr<Resources> ReadResources(const char* field, const ProtoQuantities& quantities,
                                        ParseQuantity parse, bool keep_zeros = false) {
  if (quantities.size() > limits::kResources) {
    return OverLimit(field, limits::kResources, "resources");
  }
  Resources resources;
  for (const auto& [name, text] : quantities) {
    const absl::StatusOr<Milli> amount = parse(name, text);
    if (!amount.ok()) return Within(absl::StrCat(field, ".", name), amount.status());
    if (keep_zeros || *amount != 0) resources.emplace(name, *amount);
  }
  return resources;
}

absl::StatusOr<Milli> ReadWeight(const std::string& text) {
  if (text.empty()) return kMilliPerUnit;
  absl::StatusOr<Milli> weight = ParseWeight(text);
  return weight.ok() ? weight : Within("weight", weight.status());
}

void WriteRule(const TopologyRule& rule, v1::TopologyRule* out) {
  out->set_rule(EnumToProto<v1::TopologyRuleKind>(rule.rule));
  out->set_label(rule.label);
  out->set_group(rule.group);
  out->set_soft(rule.soft);
  out->set_max_skew(rule.max_skew);
  out->set_segment_size(rule.segment_size);
  out->set_min_domains(rule.min_domains);
  if (rule.selector) out->set_selector(*rule.selector);
  out->set_heed_taints(rule.heed_taints);
}

absl::StatusOr<TopologyRule> ReadRule(const v1::TopologyRule& rule) {
  if (rule.rule() == v1::TOPOLOGY_RULE_KIND_UNSPECIFIED)
    return InvalidField("rule", "", "is required; expected together, spread, near or apart");
  if (!v1::TopologyRuleKind_IsValid(rule.rule())) {
    return InvalidField("rule", absl::StrCat(rule.rule()),
                        "not a known rule; expected together, spread, near or apart");
  }
  TopologyRule out = {.rule = EnumFromProto<TopologyRuleKind>(rule.rule()),
                      .label = rule.label(),
                      .group = rule.group(),
                      .soft = rule.soft(),
                      .max_skew = rule.max_skew(),
                      .segment_size = rule.segment_size(),
                      .min_domains = rule.min_domains(),
                      .heed_taints = rule.heed_taints()};
  if (rule.has_selector()) out.selector = rule.selector();
  return out;
}

}  // namespace

void ToProto(const Resources& resources, ProtoQuantities* out) {
  for (const auto& [name, amount] : resources) (*out)[name] = FormatQuantity(name, amount);
}

void ToProto(absl::Time time, google::protobuf::Timestamp* out) {
  SetSecondsAndNanos(time - absl::UnixEpoch(), out);
}

void ToProto(absl::Duration duration, google::protobuf::Duration* out) {
  SetSecondsAndNanos(duration, out);
}

void ToProto(const Devices& devices, ProtoDevices* out) {
  for (const auto& [name, indexes] : devices)
    (*out)[name].mutable_indexes()->Assign(indexes.begin(), indexes.end());
}

void ToProto(const Queue& queue, v1::Queue* out) {
  out->set_name(queue.name);
  out->set_weight(FormatDecimal(queue.weight));
  ToProto(queue.guarantee, out->mutable_guarantee());
  ToProto(queue.limit, out->mutable_limit());
  out->set_order(EnumToProto<v1::QueueOrder>(queue.order));
  if (queue.max_tasks) out->set_max_tasks(*queue.max_tasks);
  if (queue.max_jobs) out->set_max_jobs(*queue.max_jobs);
  out->set_priority(queue.priority);
  // An older service refuses a field that it does not know, so the default is not sent.
  if (queue.preempt_within != PreemptWithin::kShare)
    out->set_preempt_within(EnumToProto<v1::PreemptWithin>(queue.preempt_within));
  out->set_selector(queue.selector);
  out->set_managed_by(queue.managed_by);
  if (queue.max_runtime != absl::ZeroDuration())
    ToProto(queue.max_runtime, out->mutable_max_runtime());
}

void ToProto(const Server& server, v1::Server* out) {
  out->set_name(server.name);
  ToProto(server.capacity, out->mutable_capacity());
  out->mutable_labels()->insert(server.labels.begin(), server.labels.end());
  out->mutable_taints()->Add(server.taints.begin(), server.taints.end());
  if (server.state) out->set_state(EnumToProto<v1::ServerState>(*server.state));
  out->mutable_devices()->Add(server.devices.begin(), server.devices.end());
}

void ToProto(const Framework& framework, v1::Framework* out) {
  out->set_name(framework.name);
  ToProto(framework.demand, out->mutable_demand());
  out->set_weight(FormatDecimal(framework.weight));
  if (framework.max_tasks) out->set_max_tasks(*framework.max_tasks);
  out->mutable_servers()->Add(framework.servers.begin(), framework.servers.end());
  out->set_selector(framework.selector);
  out->mutable_tolerations()->Add(framework.tolerations.begin(), framework.tolerations.end());
  if (framework.max_per_server) out->set_max_per_server(*framework.max_per_server);
  out->set_min_tasks(framework.min_tasks);
  if (!framework.preemptible) out->set_preemptible(false);
  if (framework.min_runtime != absl::ZeroDuration()) {
    SetSecondsAndNanos(framework.min_runtime, out->mutable_min_runtime());
  }
  if (framework.grace_period != absl::ZeroDuration()) {
    SetSecondsAndNanos(framework.grace_period, out->mutable_grace_period());
  }
  if (framework.lease != absl::ZeroDuration()) {
    SetSecondsAndNanos(framework.lease, out->mutable_lease());
  }
  out->set_queue(framework.queue);
  out->set_priority(framework.priority);
  out->set_gang(framework.gang);
  if (framework.expected_runtime != absl::ZeroDuration()) {
    SetSecondsAndNanos(framework.expected_runtime, out->mutable_expected_runtime());
  }
  out->set_remove_when_done(framework.remove_when_done);
  out->set_evict_whole(framework.evict_whole);
  if (!framework.may_preempt) out->set_may_preempt(false);
  out->set_evict_last(framework.evict_last);
  out->mutable_groups()->Add(framework.groups.begin(), framework.groups.end());
  for (const TopologyRule& rule : framework.topology) WriteRule(rule, out->add_topology());
  out->mutable_prefer()->Add(framework.prefer.begin(), framework.prefer.end());
  if (!framework.repairable) out->set_repairable(false);
  if (framework.max_evicting) out->set_max_evicting(*framework.max_evicting);
  out->set_eviction_budget(framework.eviction_budget);
  out->set_endless(framework.endless);
  if (framework.max_runtime != absl::ZeroDuration())
    ToProto(framework.max_runtime, out->mutable_max_runtime());
  out->mutable_running()->insert(framework.running.begin(), framework.running.end());
}

void ToProto(const Window& window, v1::Window* out) {
  out->set_name(window.name);
  out->set_selector(window.selector);
  out->mutable_servers()->Add(window.servers.begin(), window.servers.end());
  ToProto(window.start_time, out->mutable_start_time());
  ToProto(window.end_time, out->mutable_end_time());
  out->set_queue(window.queue);
  out->set_reason(window.reason);
}

void ToProto(const Eviction& eviction, v1::Eviction* out) {
  out->set_reason(EnumToProto<v1::EndReason>(eviction.reason));
  out->set_for_framework(eviction.for_framework);
  ToProto(eviction.deadline, out->mutable_deadline_time());
  out->set_ground(GroundToProto(eviction.ground));
  out->set_stopping(eviction.stopping);
}

void ToProto(const Task& task, v1::Task* out) {
  out->set_id(task.id);
  out->set_framework(task.framework);
  out->set_server(task.server);
  ToProto(task.start_time, out->mutable_start_time());
  if (task.eviction) ToProto(*task.eviction, out->mutable_eviction());
  ToProto(task.devices, out->mutable_devices());
}

void ToProto(const Reservation& reservation, v1::Reservation* out) {
  out->set_framework(reservation.framework);
  out->set_server(reservation.server);
  out->set_kind(EnumToProto<v1::ReservationKind>(reservation.kind));
  out->set_tasks(reservation.tasks);
}

absl::Time FromProto(const google::protobuf::Timestamp& time) {
  return absl::UnixEpoch() + ToDuration(time);
}

absl::Duration FromProto(const google::protobuf::Duration& duration) {
  return ToDuration(duration);
}

Devices FromProto(const ProtoDevices& devices) {
  Devices out;
  for (const auto& [name, units] : devices)
    out[name].assign(units.indexes().begin(), units.indexes().end());
  return out;
}

absl::StatusOr<Queue> FromProto(const v1::Queue& queue) {
  Queue out = {.name = queue.name(),
               .selector = queue.selector(),
               .managed_by = queue.managed_by(),
               .max_runtime = ToDuration(queue.max_runtime())};
  FAIRFILL_ASSIGN_OR_RETURN(out.weight, ReadWeight(queue.weight()));
  FAIRFILL_ASSIGN_OR_RETURN(out.guarantee,
                            ReadResources("guarantee", queue.guarantee(), ParseCapacity));
  FAIRFILL_ASSIGN_OR_RETURN(
      out.limit, ReadResources("limit", queue.limit(), ParseCapacity, /*keep_zeros=*/true));
  if (!v1::QueueOrder_IsValid(queue.order())) {
    return InvalidField("order", absl::StrCat(queue.order()), "not a known order");
  }
  if (queue.order() == v1::QUEUE_ORDER_FIFO) out.order = QueueOrder::kFifo;
  if (queue.has_max_tasks()) out.max_tasks = queue.max_tasks();
  if (queue.has_max_jobs()) out.max_jobs = queue.max_jobs();
  out.priority = queue.priority();
  if (!v1::PreemptWithin_IsValid(queue.preempt_within())) {
    return InvalidField("preempt_within", absl::StrCat(queue.preempt_within()),
                        "not a known value; expected share, priority or none");
  }
  if (queue.preempt_within() != v1::PREEMPT_WITHIN_UNSPECIFIED)
    out.preempt_within = EnumFromProto<PreemptWithin>(queue.preempt_within());
  return out;
}

absl::StatusOr<Window> FromProto(const v1::Window& window) {
  if (!window.has_start_time()) return InvalidField("start_time", "", "is required");
  if (!window.has_end_time()) return InvalidField("end_time", "", "is required");
  // Clients' clocks give finer times than the core keeps.
  const auto in_millis = [](const google::protobuf::Timestamp& time) {
    return absl::UnixEpoch() + absl::Floor(ToDuration(time), absl::Milliseconds(1));
  };
  return Window{.name = window.name(),
                .selector = window.selector(),
                .servers = {window.servers().begin(), window.servers().end()},
                .start_time = in_millis(window.start_time()),
                .end_time = in_millis(window.end_time()),
                .queue = window.queue(),
                .reason = window.reason()};
}

absl::StatusOr<Server> FromProto(const v1::Server& server) {
  Server out = {.name = server.name(),
                .labels = {server.labels().begin(), server.labels().end()},
                .taints = {server.taints().begin(), server.taints().end()},
                .devices = {server.devices().begin(), server.devices().end()}};
  FAIRFILL_ASSIGN_OR_RETURN(out.capacity,
                            ReadResources("capacity", server.capacity(), ParseCapacity));
  if (!v1::ServerState_IsValid(server.state())) {
    return InvalidField("state", absl::StrCat(server.state()), "not a known state");
  }
  if (server.state() != v1::SERVER_STATE_UNSPECIFIED) {
    out.state = EnumFromProto<ServerState>(server.state());
  }
  return out;
}

absl::StatusOr<Framework> FromProto(const v1::Framework& framework) {
  Framework out = {.name = framework.name(),
                   .servers = {framework.servers().begin(), framework.servers().end()},
                   .selector = framework.selector(),
                   .tolerations = {framework.tolerations().begin(), framework.tolerations().end()},
                   .min_tasks = framework.min_tasks(),
                   .preemptible = !framework.has_preemptible() || framework.preemptible(),
                   .min_runtime = ToDuration(framework.min_runtime()),
                   .grace_period = ToDuration(framework.grace_period()),
                   .lease = ToDuration(framework.lease()),
                   .queue = framework.queue(),
                   .priority = framework.priority(),
                   .gang = framework.gang(),
                   .expected_runtime = ToDuration(framework.expected_runtime()),
                   .remove_when_done = framework.remove_when_done(),
                   .running = {framework.running().begin(), framework.running().end()},
                   .evict_whole = framework.evict_whole(),
                   .may_preempt = !framework.has_may_preempt() || framework.may_preempt(),
                   .evict_last = framework.evict_last(),
                   .groups = {framework.groups().begin(), framework.groups().end()},
                   .prefer = {framework.prefer().begin(), framework.prefer().end()},
                   .repairable = !framework.has_repairable() || framework.repairable(),
                   .eviction_budget = framework.eviction_budget(),
                   .endless = framework.endless(),
                   .max_runtime = ToDuration(framework.max_runtime())};
  FAIRFILL_ASSIGN_OR_RETURN(out.demand, ReadResources("demand", framework.demand(), ParseDemand));
  FAIRFILL_ASSIGN_OR_RETURN(out.weight, ReadWeight(framework.weight()));
  if (framework.has_max_tasks()) out.max_tasks = framework.max_tasks();
  if (framework.has_max_per_server()) out.max_per_server = framework.max_per_server();
  if (framework.has_max_evicting()) out.max_evicting = framework.max_evicting();
  for (const v1::TopologyRule& message : framework.topology()) {
    absl::StatusOr<TopologyRule> rule = ReadRule(message);
    if (!rule.ok())
      return Within(absl::StrCat("topology[", out.topology.size(), "]"), rule.status());
    out.topology.push_back(*std::move(rule));
  }
  return out;
}

}  // namespace fairfill
