#include "scheduler_core/placement/server_finder.h"

#include <algorithm>
#include <functional>
#include <optional>

#include "scheduler_core/placement/placer.h"
#include "scheduler_core/placement/room_by_domain.h"

namespace fairfill {
namespace {

// The policy chooses among so many servers, where it cannot be asked about all that are open.
constexpr std::size_t kShortlisted = 12;

// Bounds on memory.
constexpr std::size_t kMostMemos = 4096;
constexpr std::size_t kMostWalks = 64;

// With more domains than this, the index would spend more on each than it saves.
constexpr std::int64_t kMostIndexedDomains = 32;

}  // namespace

ServerFinder::Memo& ServerFinder::MemoOf(FrameworkSlot slot) {
  if (memos_.size() > kMostMemos) memos_.clear();
  Memo& memo = memos_[slot];
  const std::tuple state(cluster_.topology().OpenedAt(slot), cluster_.gains(),
                         cluster_.server_epoch());
  if (std::exchange(memo.valid_for, state) != state) {
    memo.least.assign(1 + cluster_.TiesOf(slot).rules.size(), 0);
    memo.shortlist.clear();
    memo.next = 0;
  }
  return memo;
}

const ServerFinder::Walk& ServerFinder::WalkOf(const Partition& partition) {
  if (walks_.size() > kMostWalks) walks_.clear();
  Walk& walk = walks_[&partition];
  if (walk.revision == partition.revision) return walk;
  walk = {partition.revision, {}, {}};
  Spots active;
  for (const ServerSlot server : placer_.index().active()) active.push_back({server, 0});
  const auto append = [&](std::span<const Spot> spots) {
    for (const Spot& spot : spots) walk.servers.push_back(spot.server);
    walk.domain_ends.resize(walk.servers.size(), walk.servers.size());
  };
  RoomByDomain by_domain(cluster_, partition, active);
  for (const DomainRoom& domain : by_domain.domains()) append(domain.spots);
  append(by_domain.outside());
  return walk;
}

bool ServerFinder::IsIdeal(FrameworkSlot slot, ServerSlot server, const Memo& memo) const {
  const Ties& ties = cluster_.TiesOf(slot);
  const auto preferred = static_cast<std::size_t>(memo.least[0]);
  if (preferred < ties.preferences.size() &&
      cluster_.topology().partition(ties.preferences[preferred]).DomainOf(server) == kNoSlot)
    return false;
  for (std::size_t i = 0; i < ties.rules.size(); ++i) {
    if (PenaltyFor(TasksLeftBy(cluster_, ties.rules[i], server)) > memo.least[i + 1]) return false;
  }
  return true;
}

// The policy's best among the servers of the first preference that has room.
ServerSlot ServerFinder::BestPreferred(FrameworkSlot slot, Memo& memo) {
  const std::vector<PartitionId>& preferences = cluster_.TiesOf(slot).preferences;
  while (memo.least[0] < std::ssize(preferences)) {
    const Partition& matching = cluster_.topology().partition(preferences[memo.least[0]]);
    const ServerSlot best =
        matching.size() == 0 ? kNoSlot : placer_.FindIn(cluster_.ShapeOf(slot), {&matching, 0});
    if (best != kNoSlot) return best;
    Penalty next(memo.least.size());
    next[0] = memo.least[0] + 1;
    memo = {memo.valid_for, next};
  }
  return kNoSlot;
}

ServerSlot ServerFinder::FindIdeal(FrameworkSlot slot, ServerSlot suggested, Memo& memo) {
  ServerSlot best = BestPreferred(slot, memo);
  if (suggested != kNoSlot && IsIdeal(slot, suggested, memo)) return suggested;
  if (best == kNoSlot && suggested == kNoSlot) {
    best = placer_.Find(cluster_.ShapeOf(slot));
    if (best == kNoSlot) return kNoSlot;
  }
  if (best != kNoSlot && IsIdeal(slot, best, memo)) return best;
  return FindInOpenDomains(slot, memo);
}

// The widest rule leads, since it closes the most servers at a stroke.
ServerSlot ServerFinder::FindInOpenDomains(FrameworkSlot slot, Memo& memo) {
  const ShapeEntry& shape = cluster_.ShapeOf(slot);
  const std::vector<BoundRule>& rules = cluster_.TiesOf(slot).rules;
  const auto lead = std::ranges::min_element(rules, {}, [&](const BoundRule& rule) {
    return cluster_.topology().PartitionOf(rule.tally).size();
  });
  const Partition& partition = cluster_.topology().PartitionOf(lead->tally);
  const Walk& walk = WalkOf(partition);
  const auto is_open = [&](ServerSlot server) {
    return PenaltyFor(TasksLeftBy(cluster_, *lead, server)) <=
           memo.least[1 + (lead - rules.begin())];
  };

  const std::size_t indexed = partition.size() <= kMostIndexedDomains ? walk.servers.size() : 0;
  for (std::size_t i = 0; i < indexed; i = walk.domain_ends[i]) {
    const Region region = {&partition, partition.DomainOf(walk.servers[i])};
    if (region.domain == kNoSlot || region.is_small() || !is_open(walk.servers[i])) continue;
    const ServerSlot best = placer_.FindIn(shape, region);
    if (best != kNoSlot && IsIdeal(slot, best, memo)) return best;
  }

  // Where the lead is all that there is to ask, one answer serves for a whole domain.
  const bool is_only_rule = rules.size() == 1 && cluster_.TiesOf(slot).preferences.empty();
  std::optional<std::pair<DomainId, bool>> last;
  const auto is_in_open_domain = [&](ServerSlot server) {
    if (!last || last->first != partition.DomainOf(server))
      last = {partition.DomainOf(server), is_open(server)};
    return last->second;
  };
  const auto will_do = [&](ServerSlot server) {
    return is_in_open_domain(server) && cluster_.CanTake(shape, server) &&
           (is_only_rule || IsIdeal(slot, server, memo));
  };
  std::erase_if(memo.shortlist, std::not_fn(will_do));
  while (memo.shortlist.size() < kShortlisted && memo.next < walk.servers.size()) {
    const ServerSlot server = walk.servers[memo.next];
    if (will_do(server)) memo.shortlist.push_back(server);
    memo.next = is_in_open_domain(server) ? memo.next + 1 : walk.domain_ends[memo.next];
  }
  return memo.shortlist.empty() ? kNoSlot : placer_.Find(shape, &memo.shortlist);
}

// Looks at every server with room for the least penalty. Returns false if none is allowed.
bool ServerFinder::LowerExpectations(FrameworkSlot slot, Memo& memo) {
  const Ties& ties = cluster_.TiesOf(slot);
  if (ties.preferences.empty() && std::ranges::none_of(ties.rules, &BoundRule::soft)) return false;
  std::optional<Penalty> least;
  for (const ServerSlot server : placer_.index().FindAll(cluster_.ShapeOf(slot))) {
    if (TasksTopologyAllows(cluster_, slot, server) <= 0) continue;
    Penalty penalty = PenaltyOf(cluster_, slot, server);
    if (!least || penalty < *least) least = std::move(penalty);
  }
  if (least) memo = {memo.valid_for, *least};
  return least.has_value();
}

ServerSlot ServerFinder::Find(FrameworkSlot slot, ServerSlot suggested) {
  Memo& memo = MemoOf(slot);
  const ServerSlot ideal = FindIdeal(slot, suggested, memo);
  if (ideal != kNoSlot || !LowerExpectations(slot, memo)) return ideal;
  return FindIdeal(slot, suggested, memo);
}

}  // namespace fairfill
