#include "proto_convert/reports.h"

#include "proto_convert/model.h"

namespace fairfill {
namespace {

void SumsToProto(const ResourceSums& sums, ProtoQuantities* out) {
  for (const auto& [name, amount] : sums) (*out)[name] = FormatQuantity(name, amount);
}

}  // namespace

v1::GetSummaryResponse ToMessage(const Summary& summary) {
  v1::GetSummaryResponse out;
  out.set_servers(summary.servers);
  out.set_cordoned_servers(summary.cordoned_servers);
  out.set_draining_servers(summary.draining_servers);
  out.set_overfull_servers(summary.overfull_servers);
  out.set_held_back_servers(summary.held_back_servers);
  out.set_frameworks(summary.frameworks);
  out.set_waiting_frameworks(summary.waiting_frameworks);
  out.set_tasks(summary.tasks);
  out.set_evicting_tasks(summary.evicting_tasks);
  out.set_task_efficiency(summary.task_efficiency);
  out.set_jain_index(summary.jain_index);
  out.set_queues(summary.queues);
  for (const ResourceTotal& total : summary.resources) {
    v1::ResourceTotal& resource = *out.add_resources();
    resource.set_name(total.name);
    resource.set_capacity(FormatQuantity(total.name, total.capacity));
    resource.set_used(FormatQuantity(total.name, total.used));
    resource.set_unused(FormatQuantity(total.name, total.unused));
    resource.set_stranded(FormatQuantity(total.name, total.stranded));
    resource.set_fragmented(FormatQuantity(total.name, total.fragmented));
  }
  return out;
}

v1::ServerStatus ToMessage(const ServerStatus& status) {
  v1::ServerStatus out;
  ToProto(*status.server, out.mutable_server());
  ToProto(status.used, out.mutable_used());
  ToProto(status.unused, out.mutable_unused());
  out.set_tasks(status.tasks);
  out.set_overfull(status.overfull);
  for (const auto& [name, units] : status.device_use) {
    v1::DeviceUse& use = (*out.mutable_device_use())[name];
    for (const Milli used : units) use.add_used(FormatQuantity(name, used));
  }
  return out;
}

v1::FrameworkStatus ToMessage(const FrameworkStatus& status) {
  v1::FrameworkStatus out;
  ToProto(*status.framework, out.mutable_framework());
  out.set_tasks(status.tasks);
  out.set_waiting_tasks(status.waiting_tasks);
  out.set_fairness_score(status.fairness_score);
  out.set_dominant_share(status.dominant_share);
  out.set_evicting_tasks(status.evicting_tasks);
  out.set_promised_tasks(status.promised_tasks);
  out.set_held_back_tasks(status.held_back_tasks);
  out.set_lease_expired(status.lease_expired);
  if (status.wait_start_time) ToProto(*status.wait_start_time, out.mutable_wait_start_time());
  if (status.expected_start_time)
    ToProto(*status.expected_start_time, out.mutable_expected_start_time());
  return out;
}

v1::QueueStatus ToMessage(const QueueStatus& status) {
  v1::QueueStatus out;
  ToProto(*status.queue, out.mutable_queue());
  SumsToProto(status.used, out.mutable_used());
  SumsToProto(status.waiting, out.mutable_waiting());
  SumsToProto(status.fair_share, out.mutable_fair_share());
  out.set_dominant_share(status.dominant_share);
  out.set_past_share(status.past_share);
  out.set_frameworks(status.frameworks);
  out.set_waiting_frameworks(status.waiting_frameworks);
  out.set_tasks(status.tasks);
  out.set_waiting_tasks(status.waiting_tasks);
  out.set_guarantee_unmet(status.guarantee_unmet);
  out.set_guarantee_overcommitted(status.guarantee_overcommitted);
  return out;
}

void ToProto(const std::vector<StuckTasks>& all,
             google::protobuf::RepeatedPtrField<v1::StuckTasks>* out) {
  constexpr int kMostStuckListed = 500;
  static_assert(EnumToProto<v1::StuckReason>(StuckReason::kMaxEvicting) ==
                v1::STUCK_REASON_MAX_EVICTING);
  for (const StuckTasks& stuck : all) {
    if (out->size() == kMostStuckListed) return;
    v1::StuckTasks* item = out->Add();
    item->set_framework(stuck.framework);
    item->set_server(stuck.server);
    item->set_tasks(stuck.tasks);
    item->set_reason(EnumToProto<v1::StuckReason>(stuck.reason));
  }
}

v1::WindowStatus ToMessage(const WindowStatus& status) {
  v1::WindowStatus out;
  ToProto(*status.window, out.mutable_window());
  out.set_servers(status.servers);
  out.set_tasks_to_evict(status.tasks_to_evict);
  out.set_protected_tasks(status.protected_tasks);
  ToProto(status.stuck, out.mutable_stuck());
  return out;
}

v1::Explanation ToMessage(const Explanation& explanation) {
  static_assert(EnumToProto<v1::Verdict>(Verdict::kHeldByPolicy) == v1::VERDICT_HELD_BY_POLICY);
  static_assert(EnumToProto<v1::Obstacle>(Obstacle::kWindow) == v1::OBSTACLE_WINDOW);
  v1::Explanation out;
  out.set_verdict(EnumToProto<v1::Verdict>(explanation.verdict));
  for (const ObstacleCount& count : explanation.obstacles) {
    v1::ObstacleCount& item = *out.add_obstacles();
    item.set_obstacle(EnumToProto<v1::Obstacle>(count.obstacle));
    item.set_servers(count.servers);
  }
  for (const Shortage& shortage : explanation.shortages) {
    v1::Shortage& item = *out.add_shortages();
    item.set_resource(shortage.resource);
    item.set_too_small_servers(shortage.too_small_servers);
    item.set_full_servers(shortage.full_servers);
  }
  out.set_tasks_that_fit(explanation.tasks_that_fit);
  out.set_closest_server(explanation.closest_server);
  ToProto(explanation.closest_server_lacks, out.mutable_closest_server_lacks());
  out.mutable_advice()->Add(explanation.advice.begin(), explanation.advice.end());
  out.set_limiting_queue(explanation.limiting_queue);
  out.set_queue_ahead(explanation.queue_ahead);
  out.set_place_in_line(explanation.place_in_line);
  if (explanation.expected_start_time)
    ToProto(*explanation.expected_start_time, out.mutable_expected_start_time());
  return out;
}

}  // namespace fairfill
