#include "client/command/report_messages.h"

#include "proto_convert/model.h"

namespace fairfill::cli {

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
  for (const ResourceTotal& total : summary.resources) {
    v1::ResourceTotal& resource = *out.add_resources();
    resource.set_name(total.name);
    resource.set_capacity(FormatQuantity(total.name, total.capacity));
    resource.set_used(FormatQuantity(total.name, total.used));
    resource.set_unused(FormatQuantity(total.name, total.unused));
    resource.set_stranded(FormatQuantity(total.name, total.stranded));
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
  return out;
}

}  // namespace fairfill::cli
