#include "scheduler_core/reallocate/victims.h"

namespace fairfill {
namespace {

bool Helps(const Demand& freed, const Demand& wanted, const Amounts& room) {
  for (const Need& need : wanted) {
    if (room[need.resource] >= need.amount) continue;
    for (const Need& held : freed) {
      if (held.resource == need.resource) return true;
    }
  }
  return false;
}

}  // namespace

Victims::Victims(Trial& trial, const Criterion& criterion, Basis& capacity,
                 const Entitlements& entitlements)
    : trial_(trial),
      criterion_(criterion),
      capacity_(capacity),
      entitlements_(entitlements),
      standings_(cluster().frameworks().slot_count()),
      level_costs_(standings_.size()) {
  if (entitlements.course != nullptr) shares_.emplace(cluster(), *entitlements.course);
  for (const auto& [name, slot] : cluster().frameworks().in_order()) {
    const FrameworkEntry& framework = cluster().framework(slot);
    level_costs_[slot] = LevelCost(slot);
    constexpr double kAboveAnyFiniteLevel = 1e200;
    standings_[slot].level_per_task =
        std::min(ToDouble(Score(1, level_costs_[slot], framework.weight)), kAboveAnyFiniteLevel);
    standings_[slot].shape = framework.shape;
    Refresh(slot);
  }
}

Ratio Victims::LevelCost(FrameworkSlot slot) const {
  if (shares_) return shares_->CostOf(slot);
  const ShapeSlot shape = cluster().framework(slot).shape;
  return criterion_.per_server ? LargestFraction(capacity_.DemandOf(shape), capacity_.totals())
                               : criterion_.cost(capacity_, shape, kNoSlot);
}

// How many tasks it must keep. A lone task is no gang, and may be revoked.
std::int64_t Victims::Floor(FrameworkSlot slot) const {
  const std::int64_t gang = cluster().framework(slot).min_tasks;
  const bool keeps_due = entitlements_.surplus_only && !entitlements_.dues.empty();
  return std::max(gang > 1 ? gang : 0, keeps_due ? entitlements_.dues[slot] - 1 : 0);
}

bool Victims::MayClaim(const Claim& claim) const {
  if (entitlements_.dues.empty()) return true;
  const std::int64_t due = entitlements_.dues[claim.receiver];
  return claim.tasks_after <= (entitlements_.surplus_only ? due : due * 3 / 4) + 1;
}

bool Victims::WorthALook(ServerSlot server, const Claim& claim) {
  if (!census_) census_.emplace(cluster(), [this](FrameworkSlot slot) { return Level(slot); });
  return census_->CouldFit(cluster().ShapeOf(claim.receiver).demand, server, LeastLevel(claim));
}

void Victims::Refresh(FrameworkSlot slot) {
  const FrameworkEntry& framework = cluster().framework(slot);
  const bool can_spare = framework.task_count > Floor(slot) &&
                         (framework.spec->preemptible || trial_.IsFresh(*framework.tasks.rbegin()));
  standings_[slot].level = can_spare ? Level(slot, framework.task_count) : 0;
}

bool Victims::Outranks(FrameworkSlot owner, std::int64_t tasks, const Claim& claim,
                       ServerSlot server) const {
  const FrameworkEntry& loser = cluster().framework(owner);
  const FrameworkEntry& receiver = cluster().framework(claim.receiver);
  const auto above = [&](const Ratio& loser_cost, const Ratio& receiver_cost) {
    return Compare(Score(tasks, loser_cost, loser.weight),
                   Score(claim.tasks_after, receiver_cost, receiver.weight)) > 0;
  };
  if (tasks <= Floor(owner) || !above(level_costs_[owner], level_costs_[claim.receiver]))
    return false;
  if (shares_) return shares_->MayYield(owner, tasks, claim.receiver, claim.tasks_after);
  return (!criterion_.per_server || above(criterion_.cost(capacity_, loser.shape, server),
                                          criterion_.cost(capacity_, receiver.shape, server)));
}

// The quick test that rules out most servers.
bool Victims::MightSuffice(ServerSlot server, const Claim& claim, Amounts room) const {
  const double least_level = LeastLevel(claim);
  const Demand& wanted = cluster().ShapeOf(claim.receiver).demand;
  for (const OwnedTask& task : cluster().server(server).tasks) {
    const Standing& standing = standings_[task.framework];
    if (standing.level < least_level || task.framework == claim.receiver) continue;
    AddTasks(room, cluster().shapes()[standing.shape].demand, 1);
    if (Fits(wanted, room)) return true;
  }
  return false;
}

// Returns false if the owner has no older task there that may go.
bool Victims::StepToOlder(ServerSlot server, Owner& owner) const {
  while (owner.next != cluster().server(server).tasks.begin() &&
         (--owner.next)->framework == owner.slot) {
    if (!trial_.ProtectionOf(owner.next->id, owner.slot)) return true;
  }
  return false;
}

std::vector<Victims::Owner> Victims::OwnersOn(ServerSlot server, const Claim& claim) const {
  const double least_level = LeastLevel(claim);
  const absl::btree_set<OwnedTask>& tasks = cluster().server(server).tasks;
  std::vector<Owner> owners;
  for (auto task = tasks.begin(); task != tasks.end();) {
    const FrameworkSlot slot = task->framework;
    if (++task != tasks.end() && task->framework == slot) task = tasks.lower_bound({slot + 1, 0});
    if (Level(slot) < least_level || slot == claim.receiver) continue;
    Owner owner = {slot, cluster().framework(slot).task_count, task};
    if (Outranks(slot, owner.tasks, claim, server) && StepToOlder(server, owner))
      owners.push_back(owner);
  }
  return owners;
}

std::optional<std::vector<TaskId>> Victims::On(ServerSlot server, const Claim& claim) const {
  const ShapeEntry& shape = cluster().ShapeOf(claim.receiver);
  const ServerEntry& entry = cluster().server(server);
  if (!entry.active || !cluster().gates().IsOpen(shape.gate, server) ||
      !Fits(shape.demand, entry.capacity)) {
    return std::nullopt;
  }
  Amounts room = entry.Unused();
  // Room that is unused but not available is held back, and free only to its holder.
  if (Fits(shape.demand, room)) {
    return entry.holder() == claim.receiver ? std::optional(std::vector<TaskId>()) : std::nullopt;
  }
  constexpr std::size_t kMostTasksToAddUp = 256;
  if (entry.tasks.size() <= kMostTasksToAddUp && !MightSuffice(server, claim, room)) {
    return std::nullopt;
  }

  std::vector<Owner> owners = OwnersOn(server, claim);
  std::vector<std::pair<TaskId, const Demand*>> chosen;
  while (!Fits(shape.demand, room)) {
    std::erase_if(owners, [&](const Owner& owner) {
      return !Helps(cluster().ShapeOf(owner.slot).demand, shape.demand, room);
    });
    if (owners.empty()) return std::nullopt;
    const auto rank = [&](const Owner& owner) {
      return std::pair(Level(owner.slot, owner.tasks), TaskId{owner.next->id});
    };
    const auto highest =
        std::max_element(owners.begin(), owners.end(),
                         [&](const Owner& a, const Owner& b) { return rank(a) < rank(b); });
    chosen.emplace_back(TaskId{highest->next->id}, &cluster().ShapeOf(highest->slot).demand);
    AddTasks(room, *chosen.back().second, 1);
    if (!Outranks(highest->slot, --highest->tasks, claim, server) ||
        !StepToOlder(server, *highest)) {
      owners.erase(highest);
    }
  }
  std::vector<TaskId> needed;
  for (auto task = chosen.rbegin(); task != chosen.rend(); ++task) {
    AddTasks(room, *task->second, -1);
    if (Fits(shape.demand, room)) continue;
    AddTasks(room, *task->second, 1);
    needed.push_back(task->first);
  }
  return needed;
}

}  // namespace fairfill
