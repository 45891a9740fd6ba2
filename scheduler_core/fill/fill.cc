// Fill: the loop.

#include "scheduler_core/fill/fill.h"

#include <bit>

#include "scheduler_core/model/limits.h"
#include "scheduler_core/placement/round_order.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {
namespace {

bool GoesRound(const Policy& policy) {
  return policy.choice == ServerChoice::kRoundRobin ||
         policy.choice == ServerChoice::kRoundRobinTakingAll;
}

std::unique_ptr<Picker> MakePicker(Fill& fill, std::span<Contender> contenders) {
  const Policy& policy = fill.placer().policy();
  if (GoesRound(policy)) return PickForVisitedServer(fill, contenders);
  const bool is_joint =
      policy.choice == ServerChoice::kJoint && fill.settings().suggestions == nullptr;
  return is_joint ? PickJointly(fill, contenders) : PickFrameworkFirst(fill, contenders);
}

}  // namespace

bool Fill::Run() {
  if (live_ > 0) GoesRound(placer_.policy()) ? RunRoundRobin() : RunAnywhere();
  return !task_limit_reached_;
}

void Fill::RunAnywhere() {
  while (Pick* pick = Next(kNoSlot)) {
    if (!Serve(*pick)) return;
  }
}

// Each round visits the servers in a fresh random order, and at each one task is granted.
void Fill::RunRoundRobin() {
  const auto is_only_gained = [](const auto& entry) { return entry.only_gained; };
  const bool only_gained =
      deferred_ > 0 ? std::all_of(open_.begin(), open_.end(), is_only_gained)
                    : std::all_of(contenders_.begin(), contenders_.end(), is_only_gained);
  std::vector<ServerSlot> servers = only_gained ? gained_ : placer_.index().active();
  // With the task count in the seed, a run of small fills does not start at the same server.
  const std::uint64_t seed = settings_.seed ^ (cluster().tasks().size() << 32U);
  for (std::uint64_t round = 0; live_ > 0 && !servers.empty(); ++round) {
    ShuffleForRound(cluster(), seed, round, servers);
    std::vector<ServerSlot> served;  // A server that nobody fits now will never be fitted.
    for (auto server = servers.begin(); live_ > 0 && server != servers.end(); ++server) {
      Pick* pick = Next(*server);
      if (pick == nullptr) continue;
      if (!Serve(*pick)) return;
      served.push_back(*server);
    }
    servers = std::move(served);
  }
  for (Contender& contender : contenders_) {
    if (contender.head != kNoSlot) Block(contender);
  }
}

Pick* Fill::Next(ServerSlot visited) {
  if (live_ == 0) return nullptr;
  const FrameworkSlot next = walk_.Next([&](QueueSlot queue) { return FirstIn(queue, visited); });
  return next == kNoSlot ? nullptr : &queues_[cluster().framework(next).queue].offer;
}

FrameworkSlot Fill::FirstIn(QueueSlot queue, ServerSlot visited) {
  QueueState& state = queues_[queue];
  if (state.is_deferred) EnterDeferred(queue);
  FrameworkSlot best = kNoSlot;
  for (LaneState& lane : state.lanes) {
    std::size_t tier = 0;
    Pick pick = PeekInLane(lane, visited, tier);
    if (pick.contender == nullptr ||
        (best != kNoSlot && !order_.PrecedesInOtherLane(pick.contender->head, best)))
      continue;
    best = pick.contender->head;
    state.offer = std::move(pick);
    state.offering_tier = tier;
  }
  return best;
}

Pick Fill::PeekInLane(LaneState& lane, ServerSlot visited, std::size_t& tier_index) {
  for (tier_index = lane.next_tier; tier_index < lane.end_tier; ++tier_index) {
    TierState& tier = tiers_[tier_index];
    if (tier.live > 0) {
      if (!tier.picker) tier.picker = MakePicker(*this, tier.contenders);
      if (Pick pick = tier.picker->Peek(visited); pick.contender != nullptr) return pick;
      NoteMiss(tier);
    }
    if (tier.live == 0 && tier_index == lane.next_tier) ++lane.next_tier;
  }
  return {};
}

// A tier that fits nowhere would stay first in line, and be asked in vain at every server.
void Fill::NoteMiss(TierState& tier) {
  if ((tiers_.size() == 1 && deferred_ == 0) || !std::has_single_bit(++tier.misses)) return;
  for (Contender& contender : tier.contenders) {
    if (contender.head != kNoSlot &&
        placer_.index().Find(ShapeOf(contender), ServerIndex::Goal::kFirst,
                             CandidatesOf(contender)) == kNoSlot)
      Block(contender);
  }
}

Pick Fill::TryPick(Contender& contender, ServerSlot server) {
  const FrameworkEntry& head = cluster().framework(contender.head);
  const bool has_rules = cluster().TiesOf(contender.head).has_rules();
  if (head.queue == kRootQueue && !head.in_gang() && !has_rules) return {&contender, server};
  if (head.owned() != contender.head_tasks) {
    NextHead(contender);
    return {};
  }
  const Request request = NextRequest(cluster(), contender.head);
  if (IsUnderLimitHold(cluster(), contender.head) && IsAllowed(cluster(), request)) {
    if (!displacement_) displacement_.emplace(order_, placer_.never_starts());
    if (LimitHoldInTheWay(*displacement_, contender.head) != kNoSlot) {
      PassOverHead(contender);
      return {};
    }
  }
  if (TasksIn(request) == 1 && !has_rules && IsAllowed(cluster(), request))
    return {&contender, server};
  // Of what a trial does to holds, only their end is carried out.
  Placement placement = placer_.Place(
      request, {.lead = {contender.head, server}, .may_move_holds = !draft_.is_trial()});
  if (placement) return {&contender, server, std::move(placement)};
  if (placement.why_not() == WhyNot::kNoRoom && head.gang == kNoSlot)
    proofs_.Record(cluster(), contender.shape, request[0].tasks);
  Drop(contender);
  return {};
}

// While filling, room only falls. But under `spread` and `near`, one job's grant can open a
// server for another.
bool Fill::HasOpenedForAnother(FrameworkSlot granted, std::uint64_t since) const {
  const Topology& topology = cluster().topology();
  const auto waits = [&](FrameworkSlot slot) { return cluster().framework(slot).waiting(); };
  return topology.clock() != since &&
         std::ranges::any_of(MembersOf(cluster(), granted), [&](FrameworkSlot member) {
           return topology.HasOpenedForAnother(member, since, waits);
         });
}

// Returns false if this fill can go no further.
bool Fill::Serve(Pick& pick) {
  Contender& contender = *pick.contender;
  const FrameworkSlot slot = contender.head;
  if (draft_.PauseIfSpent(pick.placement ? work::OfGrants(cluster(), pick.placement->places()) : 0))
    return false;
  task_limit_reached_ =
      draft_.task_allowance() < (pick.placement ? TasksIn(NextRequest(cluster(), slot)) : 1);
  if (task_limit_reached_) return false;
  const std::uint64_t before = cluster().topology().clock();

  if (pick.placement) {
    Grant(draft_, *pick.placement);
  } else {
    const bool takes_all = placer_.policy().choice == ServerChoice::kRoundRobinTakingAll;
    // Each task that borrows room under a limit is judged by itself.
    const std::int64_t most =
        IsUnderLimitHold(cluster(), slot)
            ? 1
            : std::min(takes_all ? limits::kStep : settings_.step, draft_.task_allowance());
    // Another server would spoil the packing that the suggestions follow.
    const ServerSlot server = settings_.suggestions == nullptr
                                  ? placer_.SparingWholeDomains(ShapeOf(contender), pick.server)
                                  : pick.server;
    Grant(draft_, placer_.PlaceOn(slot, placer_.AvoidingWindows(slot, server), most));
  }
  was_interrupted_ = HasOpenedForAnother(slot, before);
  if (was_interrupted_) return false;
  const QueueSlot queue = cluster().framework(slot).queue;
  walk_.Refresh(queue);
  NextHead(contender);
  tiers_[queues_[queue].offering_tier].picker->OnGranted(contender);
  return true;
}

}  // namespace fairfill
