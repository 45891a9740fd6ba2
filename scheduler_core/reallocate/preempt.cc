#include "scheduler_core/reallocate/preempt.h"

namespace fairfill {
namespace {

// The effort of one search among the highest owners' newest tasks.
constexpr int kProbedServers = 64;
constexpr int kProbedServersPerOwner = 16;
constexpr int kPassedTasksPerOwner = 1024;
constexpr int kProbedOwners = 64;
constexpr int kComparedOpenings = 8;

}  // namespace

PreemptionPass::PreemptionPass(Trial& trial, PolicyState& state, Basis& capacity,
                               const Entitlements& entitlements)
    : trial_(trial),
      state_(state),
      victims_(trial, state.policy.criterion, capacity, entitlements),
      progress_(cluster().frameworks().slot_count()),
      probed_in_(cluster().servers().slot_count()) {
  std::uint32_t rank = 0;
  for (const auto& [name, slot] : cluster().frameworks().in_order()) {
    progress_[slot].rank = rank++;
    Requeue(slot);
  }
}

void PreemptionPass::Requeue(FrameworkSlot slot) {
  const FrameworkEntry& framework = cluster().framework(slot);
  Progress& progress = progress_[slot];
  victims_.Refresh(slot);
  receivers_.erase(progress.as_receiver);
  owners_.erase(progress.as_owner);
  if (framework.wanted() > 0 && !progress.gave_up) {
    const double level = victims_.Level(slot, framework.task_count + framework.least_grant());
    progress.as_receiver = *receivers_.emplace(level, progress.rank, slot).first;
  }
  if (victims_.Level(slot) > 0) {
    progress.as_owner =
        *owners_.emplace(victims_.Level(slot), *framework.tasks.rbegin(), slot).first;
  }
}

bool PreemptionPass::Run() {
  bool changed = false;
  while (!receivers_.empty() && !trial_.stopped()) {
    const FrameworkSlot slot = std::get<2>(*receivers_.begin());
    const bool served = Serve(slot);
    changed |= served;
    progress_[slot].gave_up = !served;
    Requeue(slot);
  }
  return changed;
}

// All of a gang's tasks or, with every eviction taken back, none.
bool PreemptionPass::Serve(FrameworkSlot slot) {
  Draft& draft = trial_.draft();
  const FrameworkEntry& framework = cluster().framework(slot);
  const Claim claim = {slot, framework.task_count + framework.least_grant()};
  const Draft::Checkpoint before = draft.Save();
  std::vector<FrameworkSlot> affected;
  bool served = true;
  while (served && framework.task_count < claim.tasks_after) served = TakeOne(claim, affected);
  if (served) {
    draft.DropReservations(slot, ReservationKind::kHoldBack);
  } else {
    draft.RevertTo(before);
    // What does not fit even an empty reply will not fit the next one either.
    if (before.reply_bytes == 0) draft.plan().more = false;
  }
  for (const FrameworkSlot other : affected) Requeue(other);
  return served;
}

bool PreemptionPass::TakeOne(const Claim& claim, std::vector<FrameworkSlot>& affected) {
  Draft& draft = trial_.draft();
  const Opening opening = FindOpening(claim);
  if (opening.server == kNoSlot || draft.task_allowance() + std::ssize(opening.victims) <= 0)
    return false;
  std::size_t bytes = draft.PlacementBytes(claim.receiver, opening.server);
  for (const TaskId id : opening.victims) {
    bytes += draft.EvictionBytes(id, cluster().framework(claim.receiver).name());
  }
  if (bytes > draft.limits().reply_bytes || !trial_.Allows(opening.victims, bytes)) return false;

  const std::size_t first_affected = affected.size();
  for (const TaskId id : opening.victims) {
    affected.push_back(cluster().tasks().at(id).framework);
    trial_.Revoke(id, EndReason::kFairness, claim.receiver);
  }
  draft.Grant(claim.receiver, opening.server, 1);
  if (!opening.victims.empty()) {
    for (const FrameworkSlot owner : trial_.PutBack(opening.server)) affected.push_back(owner);
  }
  for (std::size_t i = first_affected; i < affected.size(); ++i) Requeue(affected[i]);
  return true;
}

PreemptionPass::Opening PreemptionPass::FindOpening(const Claim& claim) {
  state_.Refresh(trial_.draft().dirt());
  const ServerSlot free = state_.index.Find(cluster().ShapeOf(claim.receiver), state_.index.goal());
  if (free != kNoSlot) return {free, {}};
  for (const ServerShare& held :
       cluster().ReservationsOf(claim.receiver, ReservationKind::kHoldBack)) {
    auto victims = victims_.On(held.server, claim);
    if (victims && victims->empty()) return {held.server, {}};
  }

  if (!victims_.MayEvictFor(claim)) return {};
  if (!victims_.MayClaim(claim)) return {};
  bool exhaustive = true;
  Opening opening = ProbeHighestOwners(claim, exhaustive);
  if (opening.server != kNoSlot || exhaustive) return opening;

  // A server that has failed the receiver is not tried again in this pass.
  const std::vector<ServerSlot>& servers = state_.index.active();
  for (std::size_t& swept = progress_[claim.receiver].servers_swept; swept < servers.size();
       ++swept) {
    if (!victims_.WorthALook(servers[swept], claim)) continue;
    if (auto victims = victims_.On(servers[swept], claim)) {
      return {servers[swept], *std::move(victims)};
    }
  }
  return {};
}

// Of the first few servers that would do, takes the one with the fewest evictions.
PreemptionPass::Opening PreemptionPass::ProbeHighestOwners(const Claim& claim, bool& exhaustive) {
  const double least_level = victims_.LeastLevel(claim);
  const auto evictions = [&](const std::vector<TaskId>& ids) {
    return std::count_if(ids.begin(), ids.end(), [&](TaskId id) { return !trial_.IsFresh(id); });
  };
  ++searches_;
  Opening best;
  int owners = 0;
  int servers = 0;
  int openings = 0;
  for (const auto& [level, newest, slot] : owners_) {
    if (level < least_level) break;
    if (++owners > kProbedOwners || servers >= kProbedServers) {
      exhaustive = false;
      break;
    }
    const absl::btree_set<TaskId>& tasks = cluster().framework(slot).tasks;
    const int most_servers = servers + kProbedServersPerOwner;
    auto id = tasks.rbegin();
    for (int passed = 0;
         id != tasks.rend() && servers < most_servers && passed < kPassedTasksPerOwner;
         ++id, ++passed) {
      const ServerSlot server = cluster().tasks().at(*id).server;
      if (trial_.ProtectionOf(*id, slot) ||
          std::exchange(probed_in_[server], searches_) == searches_)
        continue;
      ++servers;
      auto victims = victims_.On(server, claim);
      if (!victims) continue;
      if (best.server == kNoSlot || evictions(*victims) < evictions(best.victims)) {
        best = {server, *std::move(victims)};
      }
      if (evictions(best.victims) <= 1 || ++openings == kComparedOpenings) return best;
    }
    exhaustive = exhaustive && id == tasks.rend();
  }
  return best;
}

}  // namespace fairfill
