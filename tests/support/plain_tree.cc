#include "tests/support/plain_tree.h"

#include <algorithm>
#include <limits>

namespace fairfill::test {
namespace {

bool LiesIn(const std::string& path, const std::string& queue) {
  return path == queue || path.starts_with(queue + "/");
}

std::string ParentOf(const std::string& path) {
  const std::size_t slash = path.rfind('/');
  return slash == std::string::npos ? "" : path.substr(0, slash);
}

Milli DemandFor(const Framework& framework, const std::string& resource) {
  const auto found = framework.demand.find(resource);
  return found == framework.demand.end() ? 0 : found->second;
}

}  // namespace

PlainTree::PlainTree(std::vector<Queue> queues, const std::vector<Server>& servers,
                     const std::vector<Framework>& frameworks, const Waits& waits,
                     std::function<std::int64_t(std::size_t)> tasks)
    : queues_(std::move(queues)), frameworks_(frameworks), tasks_(std::move(tasks)) {
  for (const Framework& framework : frameworks)
    waits_.push_back(waits.contains(framework.name) ? waits.at(framework.name) : Wait());
  for (const Server& server : servers) {
    if (server.state.value_or(ServerState::kActive) != ServerState::kActive) continue;
    for (const auto& [resource, amount] : server.capacity) totals_[resource] += amount;
  }
}

std::vector<std::size_t> PlainTree::FrameworksIn(const std::string& queue, bool own) const {
  std::vector<std::size_t> members;
  for (std::size_t n = 0; n < frameworks_.size(); ++n) {
    if (own ? frameworks_[n].queue == queue : LiesIn(frameworks_[n].queue, queue))
      members.push_back(n);
  }
  return members;
}

Big PlainTree::Held(const std::vector<std::size_t>& members, const std::string& resource) const {
  Big held = 0;
  for (const std::size_t n : members) held += Big(DemandFor(frameworks_[n], resource)) * tasks_(n);
  return held;
}

// The frameworks must be of one queue. A limit that is passed already stops only those who use it.
bool PlainTree::LimitsAllow(const TaskCounts& more) const {
  for (const Queue& queue : queues_) {
    if (!LiesIn(frameworks_[more.begin()->first].queue, queue.name)) continue;
    if (queue.max_tasks) {
      std::int64_t tasks = 0;
      for (const std::size_t n : FrameworksIn(queue.name, false)) tasks += tasks_(n);
      for (const auto& [n, count] : more) tasks += count;
      if (tasks > *queue.max_tasks) return false;
    }
    for (const auto& [resource, limit] : queue.limit) {
      Big asked = 0;
      for (const auto& [n, count] : more) asked += Big(DemandFor(frameworks_[n], resource)) * count;
      if (asked > 0 && Held(FrameworksIn(queue.name, false), resource) + asked > limit)
        return false;
    }
  }
  return true;
}

PlainTree::Seniority PlainTree::WaitOf(std::size_t n) const {
  return {waits_[n].since,
          waits_[n].has_run ? std::numeric_limits<std::uint64_t>::max() : waits_[n].arrival};
}

// The queue's own frameworks, in sets that a chain of common resources or gangs joins.
std::vector<std::vector<std::size_t>> PlainTree::LanesOf(const Queue& queue) const {
  const std::vector<std::size_t> own = FrameworksIn(queue.name, true);
  if (queues_.empty()) return {own};
  std::vector<std::vector<std::size_t>> lanes;
  for (const std::size_t n : own) {
    const auto is_joined = [&](std::size_t other) {
      const Resources& demand = frameworks_[other].demand;
      return (!frameworks_[n].gang.empty() && frameworks_[n].gang == frameworks_[other].gang) ||
             std::any_of(demand.begin(), demand.end(), [&](const auto& need) {
               return need.second > 0 && DemandFor(frameworks_[n], need.first) > 0;
             });
    };
    std::vector<std::size_t> joined = {n};
    for (std::vector<std::size_t>& lane : lanes) {
      if (std::none_of(lane.begin(), lane.end(), is_joined)) continue;
      joined.insert(joined.end(), lane.begin(), lane.end());
      lane.clear();
    }
    std::sort(joined.begin(), joined.end());
    lanes.push_back(joined);
  }
  return lanes;
}

std::optional<PlainTree::Offer> PlainTree::OfferOfOwn(const Queue& queue,
                                                      const Policy& policy) const {
  std::optional<Offer> best;
  const auto rank = [&](const Offer& offer) {
    const Offer ranked = AsChild(offer, queue, queue.name.empty());
    return std::tuple(!ranked.below_guarantee, ranked.standing, offer.pair.first);
  };
  for (const std::vector<std::size_t>& lane : LanesOf(queue)) {
    const std::optional<Offer> offer = OfferOfLane(queue, lane, policy);
    if (offer && (!best || rank(*offer) < rank(*best))) best = offer;
  }
  return best;
}

std::optional<PlainTree::Offer> PlainTree::OfferOfLane(const Queue& queue,
                                                       std::vector<std::size_t> own,
                                                       const Policy& policy) const {
  const auto tie = [&](std::size_t n) {
    return tasks_(n) > 0 ? std::pair(Milli{0}, Seniority())
                         : std::pair(-frameworks_[n].weight, WaitOf(n));
  };
  std::stable_sort(own.begin(), own.end(),
                   [&](std::size_t a, std::size_t b) { return tie(a) < tie(b); });
  std::map<std::pair<std::int64_t, std::uint64_t>, std::vector<std::size_t>> tiers;
  for (const std::size_t n : own) {
    tiers[{-frameworks_[n].priority, queue.order == QueueOrder::kFifo ? waits_[n].arrival : 0}]
        .push_back(n);
  }
  for (const auto& [rank, tier] : tiers) {
    if (const std::optional<Pair> pair = policy(tier)) return Offer{*pair};
  }
  return std::nullopt;
}

// Gives the offer the standing that the queue, or its own frameworks, have among their siblings.
PlainTree::Offer PlainTree::AsChild(Offer offer, const Queue& queue, bool own) const {
  const std::vector<std::size_t> members = FrameworksIn(queue.name, own);
  const Milli weight = own ? kMilliPerUnit : queue.weight;
  Fraction share = {0};
  std::optional<Fraction> of_guarantee;
  for (const auto& [resource, demand] : frameworks_[offer.pair.first].demand) {
    if (demand == 0) continue;
    const Big held = Held(members, resource);
    share = std::max(share, {held, totals_.at(resource) * weight});
    const auto guarantee = queue.guarantee.find(resource);
    if (own || guarantee == queue.guarantee.end() || guarantee->second == 0) continue;
    of_guarantee = std::max(of_guarantee.value_or(Fraction{0}), {held, guarantee->second});
  }
  if (of_guarantee && *of_guarantee < Fraction{1}) {
    offer.below_guarantee = true;
    offer.standing = *of_guarantee;
  } else if (!offer.below_guarantee) {
    offer.standing = share;
  }

  offer.priority = own ? 0 : queue.priority;

  bool holds_tasks = false;
  Seniority longest = {std::numeric_limits<std::int64_t>::max(), 0};
  for (const std::size_t n : members) {
    holds_tasks |= tasks_(n) > 0;
    if (frameworks_[n].max_tasks.value_or(1) > 0) longest = std::min(longest, WaitOf(n));
  }
  const std::string name = own ? "" : queue.name;
  offer.tie = {true, 0, 0, 0, name};
  if (!holds_tasks) offer.tie = {false, -weight, longest.first, longest.second, name};
  return offer;
}

std::optional<PlainTree::Offer> PlainTree::OfferOf(const Queue& queue, const Policy& policy) const {
  std::vector<Offer> offers;
  if (const std::optional<Offer> own = OfferOfOwn(queue, policy))
    offers.push_back(queues_.empty() ? *own : AsChild(*own, queue, true));
  for (const Queue& child : queues_) {
    if (ParentOf(child.name) != queue.name) continue;
    if (const std::optional<Offer> offer = OfferOf(child, policy))
      offers.push_back(AsChild(*offer, child, false));
  }
  const auto first =
      std::min_element(offers.begin(), offers.end(), [](const Offer& a, const Offer& b) {
        if (a.below_guarantee != b.below_guarantee) return a.below_guarantee;
        const bool stand_apart = a.standing < b.standing || b.standing < a.standing;
        if (a.below_guarantee && stand_apart) return a.standing < b.standing;
        if (a.priority != b.priority) return a.priority > b.priority;
        if (stand_apart) return a.standing < b.standing;
        return a.tie < b.tie;
      });
  return first == offers.end() ? std::nullopt : std::optional(*first);
}

std::optional<PlainTree::Pair> PlainTree::Choose(const Policy& policy) const {
  const std::optional<Offer> offer = OfferOf(Queue(), policy);
  return offer ? std::optional(offer->pair) : std::nullopt;
}

}  // namespace fairfill::test
