#include "scheduler_core/commands/proposal.h"

#include <numeric>

#include "scheduler_core/cluster/describe.h"
#include "scheduler_core/cluster/job.h"
#include "scheduler_core/placement/placement.h"
#include "scheduler_core/rules/topology_rules.h"

namespace fairfill {
namespace {

bool RunsThere(const Cluster& cluster, TaskId id, const Assignment& place) {
  const auto task = cluster.tasks().find(id);
  return task != cluster.tasks().end() && task->second.framework == place.framework &&
         task->second.server == place.server;
}

bool AddUnits(const Cluster& cluster, const Devices& devices, Assignment& tasks) {
  if (devices.empty()) return true;
  const std::optional<Units> units = ToUnits(cluster, devices, cluster.DemandOf(tasks.framework));
  if (units) tasks.units.push_back(*units);
  return units.has_value();
}

// Topology judges a job's tasks together, so those that follow each other in a plan are one grant.
class GrantInProgress {
 public:
  explicit GrantInProgress(Draft& draft) : draft_(draft) {}

  bool Add(const Assignment& task) {
    const Cluster& cluster = draft_.cluster();
    const bool is_other_job =
        !tasks_.empty() && JobOf(cluster, tasks_[0].framework) != JobOf(cluster, task.framework);
    if (is_other_job && !Finish()) return false;
    tasks_.push_back(task);
    return JobHasRules(cluster, task.framework) || Finish();
  }

  bool Finish() {
    const std::vector<Assignment> tasks = std::exchange(tasks_, {});
    return tasks.empty() ||
           Grant(draft_, PlaceAt(draft_.cluster(), tasks, RoomSource::kIgnoringHolds),
                 IdOrder::kAsPlaced);
  }

 private:
  Draft& draft_;
  std::vector<Assignment> tasks_;
};

// Makes one change, unless its task or units are gone. `place` is its framework and server.
bool Repeat(Draft& draft, const Change& change, Assignment place, GrantInProgress& granting) {
  const Cluster& cluster = draft.cluster();
  if (!std::holds_alternative<TaskGranted>(change) && !granting.Finish()) return false;
  if (const auto eviction = EvictionIn(change)) {
    const auto& [id, why] = *eviction;
    if (!RunsThere(cluster, id, place)) return false;
    draft.Evict(id, why);
  } else if (const auto* spared = std::get_if<TaskMarked>(&change)) {
    const auto mark = cluster.marks().find(spared->task->id);
    if (mark != cluster.marks().end() && !mark->second.stopping) draft.Spare(spared->task->id);
  } else if (const auto* grant = std::get_if<TaskGranted>(&change)) {
    place.tasks = 1;
    return AddUnits(cluster, grant->devices, place) && granting.Add(place);
  } else if (const auto* put = std::get_if<ReservationPut>(&change)) {
    place.tasks = put->reservation.tasks;
    for (const Devices& devices : put->reservation.devices) {
      if (!AddUnits(cluster, devices, place)) return false;
    }
    draft.Reserve(place, put->reservation.kind);
  }
  return true;
}

}  // namespace

Proposal::Proposal(Plan plan, ReallocateMode mode, const Cluster& after, std::optional<Rest> rest)
    : plan_(std::move(plan)), rest_(std::move(rest)), steps_(SplitIntoSteps(plan_, mode, after)) {
  for (const Change& change : plan_.changes) {
    const Subject subject = SubjectOf(change);
    if (subject.framework == nullptr) continue;
    servers_.try_emplace(*subject.server, after.server(after.servers().Find(*subject.server)).spec);
    if (frameworks_.contains(*subject.framework)) continue;
    const auto members = MembersOf(after, after.frameworks().Find(*subject.framework));
    for (const FrameworkSlot slot : members) {
      const FrameworkEntry& member = after.framework(slot);
      frameworks_[member.name()] = {member.spec,
                                    std::string(after.ShapeOf(slot).key_without_closure()),
                                    member.task_count, member.settled(), members.size()};
    }
  }
  for (const auto& [name, slot] : after.queues().in_order()) {
    for (const Need& need : after.queue(slot).guarantee) {
      left_to_queues_[{std::string(name), after.resources()[need.resource].name}] =
          after.queue(slot).usage.settled(need.resource);
    }
  }
}

// Of a framework that is no gang, max_tasks and the like may differ: completions change them.
bool Proposal::IsAsPlanned(const Cluster& cluster, FrameworkSlot slot, ServerSlot server) const {
  if (slot == kNoSlot || server == kNoSlot) return false;
  const std::shared_ptr<const Server>& planned_on = servers_.at(cluster.server(server).name());
  if (cluster.server(server).spec != planned_on && *cluster.server(server).spec != *planned_on)
    return false;
  const Framework& spec = *cluster.framework(slot).spec;
  const Expected& expected = frameworks_.at(spec.name);
  return cluster.ShapeOf(slot).key_without_closure() == expected.shape_key &&
         spec.queue == expected.spec->queue && spec.priority == expected.spec->priority &&
         spec.weight == expected.spec->weight && spec.grace_period == expected.spec->grace_period &&
         spec.topology == expected.spec->topology && spec.groups == expected.spec->groups;
}

// All of a gang's changes are in one step.
bool Proposal::GangEndsAsPlanned(const Cluster& cluster, FrameworkSlot member) const {
  if (!cluster.framework(member).in_gang()) return true;
  const auto members = MembersOf(cluster, member);
  return std::all_of(members.begin(), members.end(), [&](FrameworkSlot slot) {
    const FrameworkEntry& framework = cluster.framework(slot);
    const auto expected = frameworks_.find(framework.name());
    return expected != frameworks_.end() && expected->second.members == members.size() &&
           expected->second.running == framework.task_count &&
           expected->second.settled == framework.settled() &&
           *expected->second.spec == *framework.spec;
  });
}

// Whether the owner's queues are no further below their guarantees than the plan would have them.
bool Proposal::KeepsGuarantees(const Cluster& cluster, FrameworkSlot owner) const {
  for (QueueSlot slot = cluster.framework(owner).queue; slot != kRootQueue;
       slot = cluster.queue(slot).parent) {
    const QueueEntry& queue = cluster.queue(slot);
    for (const Need& need : queue.guarantee) {
      const MilliTotal left = queue.usage.settled(need.resource);
      if (left >= need.amount || AmountOf(cluster.DemandOf(owner), need.resource) == 0) continue;
      const auto planned =
          left_to_queues_.find({queue.name(), cluster.resources()[need.resource].name});
      if (planned == left_to_queues_.end() || left < planned->second) return false;
    }
  }
  return true;
}

bool Proposal::TryStep(Draft& draft, const PlanStep& step) const {
  const Cluster& cluster = draft.cluster();
  const Draft::Checkpoint before = draft.Save();
  std::vector<std::pair<const Change*, Assignment>> made;
  GrantInProgress granting(draft);
  const auto make = [&](std::uint32_t index) {
    const Change& change = plan_.changes[index];
    const Subject subject = SubjectOf(change);
    if (subject.framework == nullptr) return true;
    const Assignment place = {cluster.frameworks().Find(*subject.framework),
                              cluster.servers().Find(*subject.server)};
    made.emplace_back(&change, place);
    // A change that breaks a rule is the step's last, so that nothing builds on it.
    return IsAsPlanned(cluster, place.framework, place.server) &&
           Repeat(draft, change, place, granting) &&
           draft.Save().check.faults == before.check.faults;
  };
  const auto holds = [&](const std::pair<const Change*, Assignment>& each) {
    const auto& [change, place] = each;
    if (!GangEndsAsPlanned(cluster, place.framework)) return false;
    const auto eviction = EvictionIn(*change);
    return !eviction || eviction->second.reason != EndReason::kFairness ||
           KeepsGuarantees(cluster, place.framework);
  };
  const bool is_made = std::ranges::all_of(step, make) && granting.Finish() &&
                       draft.check().HoldsSince(before.check) && std::ranges::all_of(made, holds) &&
                       draft.task_allowance() >= 0;
  if (!is_made) draft.RevertTo(before);
  draft.set_work(before.work);  // The copy has kept to the budget.
  return is_made;
}

void Proposal::CarryOn(Draft& draft, std::size_t most_changes) {
  draft.OnUndo([this, before = progress_](Cluster&) { progress_ = before; });
  put_off_.resize(progress_.put_off);
  if (progress_.next_step == 0 && plan_.changes.size() <= most_changes) {
    PlanStep all(plan_.changes.size());
    std::iota(all.begin(), all.end(), 0);
    if (TryStep(draft, all)) progress_.next_step = steps_.size();
  }
  for (std::size_t tried = 0; tried < most_changes && progress_.next_step < steps_.size();) {
    const PlanStep& step = steps_[progress_.next_step++];
    if (!TryStep(draft, step)) put_off_.insert(put_off_.end(), step.begin(), step.end());
    tried += step.size();
  }
  progress_.put_off = put_off_.size();
  draft.plan().policy = plan_.policy;
  draft.plan().fell_back = plan_.fell_back;
  draft.plan().more = true;
  if (progress_.next_step == steps_.size()) Finish(draft);
  progress_.evictions += draft.plan().evictions;
}

void Proposal::Finish(Draft& draft) {
  PlanStep rest = put_off_;
  std::sort(rest.begin(), rest.end());
  if (!rest.empty() && !TryStep(draft, rest)) progress_.changes_left_out = rest.size();
  progress_.is_done = true;
  draft.plan().more = plan_.more || was_overtaken();
  draft.plan().eviction_limit_reached = plan_.eviction_limit_reached && !was_overtaken();
  draft.plan().stuck = plan_.stuck;
}

}  // namespace fairfill
