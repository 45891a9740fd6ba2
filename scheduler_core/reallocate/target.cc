#include "scheduler_core/reallocate/target.h"

#include "scheduler_core/reallocate/trial.h"

namespace fairfill {
namespace {

Target ProtectedTasks(const Draft& draft) {
  const Cluster& cluster = draft.cluster();
  Target pinned(cluster.servers().slot_count());
  for (const auto& [id, task] : cluster.tasks()) {
    if (Protection(cluster, task, draft.now()) && !cluster.marks().contains(id)) {
      ++pinned[task.server][task.framework];
    }
  }
  return pinned;
}

bool Covers(const Target& target, const Target& pinned) {
  for (ServerSlot server = 0; server < pinned.size(); ++server) {
    for (const auto& [framework, tasks] : pinned[server]) {
      const auto found = target[server].find(framework);
      if (found == target[server].end() || found->second < tasks) return false;
    }
  }
  return true;
}

std::shared_ptr<const Target> FillAround(const Target& pinned, const Draft& draft,
                                         const Reallocation& reallocation) {
  const Cluster& cluster = draft.cluster();
  // In the copy, a slot is the rank by name.
  Cluster copy;
  std::vector<ServerSlot> servers;
  std::vector<FrameworkSlot> frameworks;
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    copy.PutFramework(cluster.framework(slot).spec, 0);
    copy.SetLeaseExpired(frameworks.size(), cluster.framework(slot).lease_expired, 0);
    frameworks.push_back(slot);
  }
  for (const auto& [name, slot] : cluster.servers().in_order()) {
    copy.PutServer(cluster.server(slot).spec);
    servers.push_back(slot);
  }
  for (ServerSlot server = 0; server < servers.size() && !pinned.empty(); ++server) {
    for (const auto& [framework, tasks] : pinned[servers[server]]) {
      const TaskEntry task = {copy.frameworks().Find(cluster.framework(framework).name()), server};
      for (std::int64_t i = 0; i < tasks; ++i) copy.AddTask(copy.next_task_id(), task);
    }
  }

  Filler filler(Navigator({}, reallocation.course));
  UndoLog undo;
  Draft filling(copy, undo, 0,
                {std::numeric_limits<std::size_t>::max(), draft.limits().cluster_tasks});
  filling.RecordNothing();
  if (!filler.Run(filling, reallocation.policy, reallocation.settings)) return nullptr;

  Target target(cluster.servers().slot_count());
  for (ServerSlot server = 0; server < servers.size(); ++server) {
    for (const OwnedTask& task : copy.server(server).tasks) {
      ++target[servers[server]][frameworks[task.framework]];
    }
  }
  return std::make_shared<const Target>(std::move(target));
}

}  // namespace

std::shared_ptr<const Target> Targets::FromEmpty(const Draft& draft,
                                                 const Reallocation& reallocation) {
  const Cluster& cluster = draft.cluster();
  Inputs inputs = {cluster.server_epoch(),
                   {},
                   &reallocation.policy,
                   reallocation.course,
                   {reallocation.settings.seed, reallocation.settings.step}};
  for (FrameworkSlot slot = 0; slot < cluster.frameworks().slot_count(); ++slot) {
    inputs.frameworks.emplace_back(cluster.framework(slot).spec,
                                   cluster.framework(slot).lease_expired);
  }
  if (inputs == inputs_) return target_;
  inputs_ = std::move(inputs);
  target_ = FillAround({}, draft, reallocation);
  return target_;
}

std::shared_ptr<const Target> Targets::AroundProtected(const Draft& draft,
                                                       const Reallocation& reallocation) {
  std::shared_ptr<const Target> target = FromEmpty(draft, reallocation);
  const Target pinned = ProtectedTasks(draft);
  if (!target || Covers(*target, pinned)) return target;
  return FillAround(pinned, draft, reallocation);
}

}  // namespace fairfill
