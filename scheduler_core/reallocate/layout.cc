#include "scheduler_core/reallocate/layout.h"

#include "scheduler_core/rules/protection.h"

namespace fairfill {
namespace {

// A gang goes whole or not at all. So a protected driver keeps its workers too, up to their
// minimum.
Layout ProtectedTasks(const Draft& draft) {
  const Cluster& cluster = draft.cluster();
  Layout pinned(cluster.servers().slot_count());
  const auto pin = [&](TaskId id, const TaskEntry& task) {
    ++pinned[task.server][{task.framework, cluster.UnitsOf(id)}];
  };
  SlotSet gangs;
  for (const auto& [id, task] : cluster.tasks()) {
    if (!IsPinned(cluster, task, draft.now()) || cluster.marks().contains(id)) continue;
    pin(id, task);
    if (cluster.framework(task.framework).in_gang()) gangs.Insert(JobOf(cluster, task.framework));
  }
  for (const FrameworkSlot job : gangs.slots()) {
    for (const FrameworkSlot member : MembersOf(cluster, job)) {
      std::int64_t needed =
          EvictsWhole(cluster, job) ? kUnlimited : cluster.framework(member).gang_minimum();
      for (const TaskId id : cluster.framework(member).tasks) {
        const TaskEntry& task = cluster.tasks().at(id);
        if (cluster.marks().contains(id) || IsPinned(cluster, task, draft.now())) continue;
        if (needed-- > 0) pin(id, task);
      }
      // It may owe its minimum to a promise, which replaces a task that is leaving.
      const FrameworkEntry& entry = cluster.framework(member);
      if (entry.task_count - std::ssize(entry.marked) >= entry.gang_minimum()) continue;
      for (const Assignment& promised :
           cluster.ReservationsOf(member, ReservationKind::kHandover)) {
        for (std::int64_t i = 0; i < promised.tasks; ++i)
          ++pinned[promised.server][{member, promised.units.empty() ? Units() : promised.units[i]}];
      }
    }
  }
  return pinned;
}

bool Covers(const Draft& draft, const Layout& target, const Layout& pinned) {
  for (ServerSlot server = 0; server < pinned.size(); ++server) {
    if (pinned[server].empty()) continue;
    ServerLayout wanted = OnPresentUnits(draft.cluster(), server, target[server], draft.now());
    for (const auto& [kind, tasks] : pinned[server]) {
      if (wanted[kind] < tasks) return false;
    }
  }
  return true;
}

// With no tasks and no past, but for the mix of demands and the order of arrival in fifo queues.
// Slots are ranks by name.
void CopyEmptied(const Cluster& cluster, Cluster& copy) {
  copy.SetDemandMix(cluster.demand_mix());
  copy.SetTenants(cluster.queues().tenants());
  copy.SetDefaultTopology(cluster.topology().default_labels());
  for (const auto& [name, slot] : cluster.queues().in_order()) {
    if (slot != kRootQueue) copy.PutQueue(cluster.queue(slot).spec);
  }
  // Servers come first, so that each placement rule is looked up in their labels once.
  for (const auto& [name, slot] : cluster.servers().in_order())
    copy.PutServer(cluster.server(slot).spec);
  for (const WindowEntry& window : cluster.calendar().windows()) copy.PutWindow(window.spec);
  copy.AdvanceCalendar(cluster.calendar().now());
  FrameworkSlot rank = 0;
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    const FrameworkEntry& framework = cluster.framework(slot);
    const bool fifo = cluster.queue(framework.queue).spec->order == QueueOrder::kFifo;
    copy.PutFramework(framework.spec, 0);
    copy.SetPast(rank, FrameworkPast{.arrival = fifo ? framework.past.arrival : 0,
                                     .history = {.runs = {}, .last_end = 0}});
    copy.SetLeaseExpired(rank++, framework.lease_expired, 0);
  }
}

Units Translate(const Units& units, const Cluster& from, const Cluster& to) {
  Units translated = units;
  for (UnitSet& set : translated)
    set.resource = to.resources().Find(from.resources()[set.resource].name);
  return translated;
}

std::shared_ptr<const Layout> FillAround(const Layout& pinned, const Draft& draft,
                                         const Reallocation& reallocation) {
  const Cluster& cluster = draft.cluster();
  Cluster copy;
  CopyEmptied(cluster, copy);
  const std::vector<ServerSlot> servers = cluster.servers().SlotsInOrder();
  const std::vector<FrameworkSlot> frameworks = cluster.frameworks().SlotsInOrder();
  for (ServerSlot server = 0; server < servers.size() && !pinned.empty(); ++server) {
    for (const auto& [kind, tasks] : pinned[servers[server]]) {
      const TaskEntry task = {copy.frameworks().Find(cluster.framework(kind.first).name()), server};
      for (std::int64_t i = 0; i < tasks; ++i)
        copy.AddTask(copy.next_task_id(), task, Translate(kind.second, cluster, copy));
    }
  }

  Filler filler(OptimumCache::OnlyWith(reallocation.optimum));
  UndoLog undo;
  Draft filling(copy, undo, 0, {work::kNoBudget, draft.limits().cluster_tasks});
  filling.RecordNothing();
  if (!filler.Run(filling, reallocation.policy, reallocation.settings)) return nullptr;

  Layout target(cluster.servers().slot_count());
  for (ServerSlot server = 0; server < servers.size(); ++server) {
    for (const OwnedTask& task : copy.server(server).tasks)
      ++target[servers[server]]
              [{frameworks[task.framework], Translate(copy.UnitsOf(task.id), copy, cluster)}];
  }
  return std::make_shared<const Layout>(std::move(target));
}

}  // namespace

ServerLayout OnPresentUnits(const Cluster& cluster, ServerSlot server, const ServerLayout& target,
                            UnixMillis now) {
  const ServerEntry& entry = cluster.server(server);
  const auto has_units = [&](const OwnedTask& task) { return !cluster.UnitsOf(task.id).empty(); };
  if (!entry.room.capacity().has_devices() &&
      std::none_of(entry.tasks.begin(), entry.tasks.end(), has_units))
    return target;
  absl::btree_map<FrameworkSlot, std::int64_t> missing;
  for (const auto& [kind, tasks] : target) missing[kind.first] += tasks;
  ServerLayout laid_out;
  Room room = entry.room.capacity();
  const auto keep = [&](FrameworkSlot slot, const Units& units) {
    if (missing[slot] == 0 || !room.Fits(cluster.DemandOf(slot), units)) return false;
    room.Take(cluster.DemandOf(slot), units);
    ++laid_out[{slot, units}];
    --missing[slot];
    return true;
  };
  std::vector<std::pair<bool, TaskId>> running;  // The protected first, and then the oldest.
  for (const OwnedTask& task : entry.tasks) {
    if (const TaskId id = task.id; !entry.marked.contains(id))
      running.emplace_back(!IsPinned(cluster, cluster.tasks().at(id), now), id);
  }
  std::sort(running.begin(), running.end());
  for (const auto& [may_go, id] : running)
    keep(cluster.tasks().at(id).framework, cluster.UnitsOf(id));
  std::vector<FrameworkSlot> slots;
  for (const auto& [slot, tasks] : missing) slots.push_back(slot);
  slots = cluster.frameworks().Sorted(std::move(slots));
  for (const FrameworkSlot slot : slots) {
    for (const Units& units : cluster.ReservedFor(slot, server, ReservationKind::kHandover).units)
      keep(slot, units);
  }
  for (const FrameworkSlot slot : slots) {
    while (missing[slot] > 0) {
      if (!keep(slot, room.ChooseUnits(cluster.DemandOf(slot)))) return target;
    }
  }
  return laid_out;
}

std::shared_ptr<const Layout> FreshLayouts::FromEmpty(const Draft& draft,
                                                      const Reallocation& reallocation) {
  const Cluster& cluster = draft.cluster();
  Inputs inputs = {cluster.server_epoch(),
                   {},
                   {},
                   &reallocation.policy,
                   reallocation.optimum,
                   {reallocation.settings.seed, reallocation.settings.step}};
  for (const WindowEntry& window : cluster.calendar().windows()) {
    if (window.end > cluster.calendar().now()) inputs.windows.push_back(window.spec);
  }
  if (!inputs.windows.empty()) {
    for (const auto& [name, slot] : cluster.frameworks().in_order())
      inputs.windows_reached.push_back(cluster.shapes().ClosureOf(cluster.ShapeOf(slot)).windows);
  }
  inputs.tenants = cluster.queues().tenants();
  if (reallocation.policy.choice == ServerChoice::kPack)
    inputs.mix = cluster.demand_mix().published();
  for (const auto& [name, slot] : cluster.queues().in_order())
    inputs.queues.push_back(cluster.queue(slot).spec);
  for (FrameworkSlot slot = 0; slot < cluster.frameworks().slot_count(); ++slot)
    inputs.frameworks.emplace_back(cluster.framework(slot).spec,
                                   cluster.framework(slot).lease_expired);
  if (inputs == inputs_) return target_;
  inputs_ = std::move(inputs);
  target_ = FillAround({}, draft, reallocation);
  return target_;
}

std::shared_ptr<const Layout> FreshLayouts::AroundProtected(const Draft& draft,
                                                            const Reallocation& reallocation) {
  std::shared_ptr<const Layout> target = FromEmpty(draft, reallocation);
  const Layout pinned = ProtectedTasks(draft);
  if (!target || Covers(draft, *target, pinned)) return target;
  return FillAround(pinned, draft, reallocation);
}

}  // namespace fairfill
