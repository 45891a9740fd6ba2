#include "scheduler_core/order/order.h"

#include <cmath>

namespace fairfill {
namespace {

// Slurm's and Maui's sites commonly let age overtake fair share after about a day.
constexpr UnixMillis kOverdueAfter = UnixMillis{24} * 3'600'000;

// A wide job waits longer for room to drain once it is first, so it is overdue sooner: one that
// needs the whole cluster after 12 hours.
UnixMillis OverdueTime(UnixMillis since, double width) {
  constexpr double kSoonerForWidest = 0.5;
  return since + static_cast<UnixMillis>(kOverdueAfter * (1 - kSoonerForWidest * width));
}

}  // namespace

int Compare(const Standing& a, const Standing& b) {
  if (a.above_guarantee != b.above_guarantee) return a.above_guarantee ? 1 : -1;
  const int by_priority = a.priority == b.priority ? 0 : (a.priority > b.priority ? -1 : 1);
  if (a.above_guarantee && by_priority != 0) return by_priority;
  if (std::abs(a.with_past - b.with_past) > a.with_past * kRoundingMargin)
    return a.with_past < b.with_past ? -1 : 1;
  const int by_share = Compare(a.exact, b.exact);
  return by_share != 0 ? by_share : by_priority;
}

Tier Order::TierOf(FrameworkSlot slot) const {
  const FrameworkEntry& framework = cluster_.framework(slot);
  const bool fifo = cluster_.queue(framework.queue).spec->order == QueueOrder::kFifo;
  return {-std::int64_t{framework.priority}, fifo ? framework.past.arrival : 0};
}

Order::Seniority Order::SeniorityOf(FrameworkSlot slot) const {
  const FrameworkEntry& framework = cluster_.framework(slot);
  // Of two that were created within a millisecond, the first has waited longer.
  const bool is_new = !framework.past.history.last_end;
  return {-framework.weight, framework.past.wait_since,
          is_new ? framework.past.arrival : std::numeric_limits<std::uint64_t>::max()};
}

Ratio Order::LevelOf(FrameworkSlot slot, std::int64_t tasks) const {
  if (tasks == 0) return {};
  return Score(tasks, LargestFraction(cluster_.DemandOf(slot), cluster_.total_capacity()),
               cluster_.framework(slot).weight);
}

bool Order::PrecedesInOtherLane(FrameworkSlot a, FrameworkSlot b) const {
  const QueueSlot queue = cluster_.framework(a).queue;
  const Branch branch = {queue, queue == kRootQueue};
  const int order = Compare(StandingIn(branch, a), StandingIn(branch, b));
  return order != 0 ? order < 0 : cluster_.framework(a).name() < cluster_.framework(b).name();
}

Milli Order::WeightOf(Branch branch) const {
  return branch.own ? kMilliPerUnit : cluster_.queue(branch.queue).spec->weight;
}

const Usage& Order::UsageOf(Branch branch) const {
  const QueueEntry& queue = cluster_.queue(branch.queue);
  return branch.own ? queue.own_usage : queue.usage;
}

MilliTotal Order::OwnedAfter(Branch branch, ResourceSlot resource,
                             const TaskChanges& changes) const {
  MilliTotal held = UsageOf(branch).owned(resource);
  for (const auto& [slot, tasks] : changes) {
    const QueueSlot queue = cluster_.framework(slot).queue;
    if (branch.own ? queue == branch.queue : IsWithin(cluster_, queue, branch.queue))
      held += MilliTotal{AmountOf(cluster_.DemandOf(slot), resource)} * tasks;
  }
  return held;
}

// The largest, over the guaranteed resources that the demand needs. Nothing if there are none.
std::optional<Ratio> Order::PartOfGuarantee(QueueSlot queue, const Demand& demand,
                                            const TaskChanges& changes) const {
  std::optional<Ratio> largest;
  for (const auto& [resource, amount] : cluster_.queue(queue).guarantee) {
    if (AmountOf(demand, resource) == 0) continue;
    const Ratio part = {static_cast<Wide>(OwnedAfter({queue}, resource, changes)),
                        static_cast<Wide>(amount)};
    if (!largest || Compare(part, *largest) > 0) largest = part;
  }
  return largest;
}

Standing Order::ShareOf(Branch branch, const Demand& demand, const TaskChanges& changes) const {
  Standing standing = {.exact = {}, .priority = PriorityOf(branch)};
  double largest = 0;
  const auto weight = static_cast<Wide>(WeightOf(branch));
  for (const Need& need : demand) {
    const auto total = static_cast<Wide>(cluster_.total_capacity()[need.resource]);
    if (total == 0) continue;
    const Ratio share = {static_cast<Wide>(OwnedAfter(branch, need.resource, changes)),
                         total * weight};
    const double estimate = ToDouble(share);
    const bool is_close = std::abs(estimate - largest) <= largest * kRoundingMargin;
    if (is_close ? Compare(share, standing.exact) > 0 : estimate > largest) {
      standing.exact = share;
      largest = estimate;
    }
    const double past = cluster_.queues().PastUseOf(branch.queue, branch.own, need.resource,
                                                    cluster_.resources()[need.resource].name, now_);
    standing.with_past =
        std::max(standing.with_past, estimate + past / ToDouble(share.denominator));
  }
  return standing;
}

Standing Order::StandingOf(Branch branch, const Demand& demand, const TaskChanges& changes) const {
  const std::optional<Ratio> part =
      branch.own ? std::nullopt : PartOfGuarantee(branch.queue, demand, changes);
  if (part && part->numerator < part->denominator)
    return {false, *part, ToDouble(*part), PriorityOf(branch)};
  return ShareOf(branch, demand, changes);
}

Standing Order::StandingIn(Branch branch, FrameworkSlot slot, const TaskChanges& changes) const {
  const Demand& demand = cluster_.DemandOf(slot);
  if (branch.own) return StandingOf(branch, demand, changes);
  QueueSlot queue = cluster_.framework(slot).queue;
  Standing standing = StandingOf({queue}, demand, changes);
  while (queue != branch.queue) {
    queue = cluster_.queue(queue).parent;
    standing = Through(StandingOf({queue}, demand, changes), standing);
  }
  return standing;
}

Order::BranchTie Order::TieOf(Branch branch) const {
  const std::string_view name =
      branch.own ? std::string_view() : cluster_.queue(branch.queue).name();
  if (UsageOf(branch).owned_tasks > 0) return {true, 0, 0, 0, name};
  std::pair<UnixMillis, std::uint64_t> longest = {std::numeric_limits<UnixMillis>::max(), 0};
  for (absl::InlinedVector<QueueSlot, 8> pending = {branch.queue}; !pending.empty();) {
    const QueueEntry& queue = cluster_.queue(pending.back());
    pending.pop_back();
    if (!branch.own) pending.insert(pending.end(), queue.children.begin(), queue.children.end());
    for (const FrameworkSlot slot : queue.frameworks) {
      const auto [weight, since, arrival] = SeniorityOf(slot);
      if (cluster_.framework(slot).waiting()) longest = std::min(longest, {since, arrival});
    }
  }
  return {false, -WeightOf(branch), longest.first, longest.second, name};
}

std::pair<Branch, Branch> Order::Fork(QueueSlot a, QueueSlot b) const {
  std::pair<Branch, Branch> fork = {{a, true}, {b, true}};
  while (a != b) {
    const bool first = cluster_.queue(a).depth >= cluster_.queue(b).depth;
    QueueSlot& deeper = first ? a : b;
    (first ? fork.first : fork.second) = {deeper};
    deeper = cluster_.queue(deeper).parent;
  }
  return fork;
}

bool Order::Outweighs(FrameworkSlot a, FrameworkSlot b) const {
  const FrameworkEntry& first = cluster_.framework(a);
  const FrameworkEntry& second = cluster_.framework(b);
  if (first.queue == second.queue) return first.weight > second.weight;
  const auto [mine, theirs] = Fork(first.queue, second.queue);
  return WeightOf(mine) > WeightOf(theirs);
}

int Order::CompareForEviction(FrameworkSlot a, FrameworkSlot b, const TaskChanges& changes) const {
  const QueueSlot first = cluster_.framework(a).queue;
  const QueueSlot second = cluster_.framework(b).queue;
  if (first == second) {
    const auto rank = [&](FrameworkSlot slot) {
      return std::pair(!cluster_.framework(slot).spec->evict_last, TierOf(slot));
    };
    return rank(a) == rank(b) ? 0 : (rank(a) > rank(b) ? -1 : 1);
  }
  const auto [mine, theirs] = Fork(first, second);
  const int order = Compare(StandingIn(theirs, b, changes), StandingIn(mine, a, changes));
  return order != 0 ? order : cluster_.queue(second).name().compare(cluster_.queue(first).name());
}

double Order::WidthOf(FrameworkSlot slot) const {
  const Request request = NextRequest(cluster_, slot);
  double width = 0;
  for (ResourceSlot resource = 0; resource < cluster_.total_capacity().size(); ++resource) {
    const MilliTotal amount = AmountIn(cluster_, request, resource);
    const MilliTotal total = cluster_.total_capacity()[resource];
    if (amount > 0 && total > 0)
      width = std::max(width, ToDouble(Wide(amount)) / ToDouble(Wide(total)));
  }
  return std::min(width, 1.0);
}

bool Order::IsOverdue(FrameworkSlot slot) const {
  const UnixMillis since = cluster_.framework(slot).past.wait_since;
  return now_ >= OverdueTime(since, 1) && now_ >= OverdueTime(since, WidthOf(slot));
}

UnixMillis Order::EndOfPatience(FrameworkSlot slot) const {
  if (!IsOverdue(slot)) return kUnlimited;
  return OverdueTime(cluster_.framework(slot).past.wait_since, WidthOf(slot)) + kOverdueAfter;
}

// A finite backlog is a list of jobs, whose next one has waited since before the last one started.
// It gets credit for only so much of that, or a long list would shut out all who come later.
std::optional<UnixMillis> Order::OverdueTurnOf(FrameworkSlot slot) const {
  const FrameworkEntry& framework = cluster_.framework(slot);
  const UnixMillis most_credit = framework.spec->max_tasks ? 2 * kOverdueAfter : 0;
  const UnixMillis since =
      std::max(framework.past.backlog_since, framework.past.wait_since - most_credit);
  if (now_ < OverdueTime(since, 1)) return std::nullopt;
  const UnixMillis time = OverdueTime(since, WidthOf(slot));
  return now_ < time ? std::nullopt : std::optional(time);
}

}  // namespace fairfill
