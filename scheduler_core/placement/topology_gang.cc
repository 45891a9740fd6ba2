#include "scheduler_core/placement/topology_gang.h"

#include <algorithm>
#include <tuple>

#include "absl/functional/function_ref.h"
#include "scheduler_core/placement/gang_search.h"
#include "scheduler_core/placement/member_sets.h"
#include "scheduler_core/placement/task_by_task.h"

namespace fairfill {
namespace {

// Tries that fail may look at so many servers together, and at so many more for each on offer.
constexpr std::int64_t kServersInVain = 20'000;
constexpr std::int64_t kServersInVainPerOffer = 16;

// With more sets than this, an earlier one is not moved to make room for a later one.
constexpr std::size_t kMostSetsRetried = 16;

// Places the rest of the gang, once a step has placed its part. If that fails, the step tries its
// next choice.
using Rest = absl::FunctionRef<bool()>;

// What is to be placed, and the first of its set's levels that has yet to choose.
struct Step {
  const MemberSet& set;
  const Request& parts;
  std::size_t level;
  Rest rest;

  Step Deeper() const { return {set, parts, level + 1, rest}; }
};

class Narrowing {
 public:
  Narrowing(const Cluster& cluster, const std::vector<Offer>& offers, std::vector<MemberSet> sets,
            const GangPolicy& policy)
      : cluster_(cluster),
        offers_(offers),
        sets_(std::move(sets)),
        policy_(policy),
        placement_(cluster, offers),
        budget_(kServersInVain + kServersInVainPerOffer * std::ssize(offers)) {}

  bool Run() {
    std::size_t first = 0;
    for (; first + kMostSetsRetried < sets_.size(); ++first) {
      if (!PlaceSet(first, [] { return true; })) return false;
    }
    return PlaceFrom(first);
  }

  // After a failure: whether nothing was left untried.
  bool was_exhaustive() const { return is_exhaustive_; }
  PartialPlacement& placement() { return placement_; }

 private:
  const Partition& PartitionOf(const BoundRule& rule) const {
    return cluster_.topology().PartitionOf(rule.tally);
  }

  bool PlaceFrom(std::size_t set) {
    if (set < sets_.size()) return PlaceSet(set, [&] { return PlaceFrom(set + 1); });
    if (!placement_.BreaksARule()) return true;
    is_exhaustive_ = false;
    return false;
  }

  Spots SpotsFor(const MemberSet& set) const {
    Spots spots;
    spots.reserve(offers_.size());
    for (const Offer& offer : offers_) {
      std::int64_t tasks = placement_.TasksThatFit(set.lead, offer.server);
      const auto fits = [&](const TaskCount& part) {
        return placement_.TasksThatFit(part.framework, offer.server) > 0;
      };
      if (tasks <= 0 && (set.parts.size() == 1 || std::ranges::none_of(set.parts, fits))) continue;
      std::int64_t allowed = kUnlimited;
      for (const BoundRule* rule : set.filters)
        allowed = std::min(allowed, placement_.TasksLeftBy(*rule, offer.server));
      if (allowed > 0) spots.push_back({offer.server, std::clamp<std::int64_t>(tasks, 0, allowed)});
    }
    return spots;
  }

  bool PlaceSet(std::size_t index, Rest rest) {
    // What one set does may open servers for another, or leave it too little.
    is_exhaustive_ &= sets_.size() == 1;
    const MemberSet& set = sets_[index];
    const Step step = {set, set.parts, 0, rest};
    const Spots all = SpotsFor(set);
    if (!CouldHold(step, all)) return false;
    if (set.preferences.empty() && set.leading_soft_filters == 0) return Try(step, all);
    return TryPreferences(step, WithRoomToGrow(step, all)) || Try(step, all);
  }

  // A job that must stay in its first domain is not lured into one that is too small for the rest.
  Spots WithRoomToGrow(const Step& step, Spots spots) const {
    for (const BoundRule* rule : step.set.levels) {
      if (rule->soft || rule->segment_size > 0 || placement_.CountsAny(*rule)) continue;
      RoomByDomain by_domain(cluster_, PartitionOf(*rule), spots);
      std::vector<DomainRoom>& domains = by_domain.domains();
      if (domains.empty()) continue;
      const std::int64_t enough =
          std::min(GoalOf(step, *rule), std::ranges::max(domains, {}, &DomainRoom::tasks).tasks);
      std::erase_if(domains, [&](const DomainRoom& each) { return each.tasks < enough; });
      spots = SpotsIn(domains);
    }
    return spots;
  }

  // The room that these soft rules leave without any penalty.
  Spots Filtered(std::span<const Spot> spots, std::span<const BoundRule* const> rules) const {
    Spots kept;
    for (const Spot& spot : spots) {
      std::int64_t allowed = kUnlimited;
      for (const BoundRule* rule : rules)
        allowed = std::min(allowed, placement_.TasksLeftBy(*rule, spot.server));
      if (allowed > 0) kept.push_back({spot.server, std::min(spot.tasks, allowed)});
    }
    return kept;
  }

  // The later a rule is stated, the sooner it is given up.
  bool TrySoftFilters(const Step& step, std::span<const Spot> spots) {
    for (std::size_t rules = step.set.leading_soft_filters; rules > 0; --rules) {
      if (Try(step, Filtered(spots, std::span(step.set.soft_filters).first(rules)))) return true;
    }
    return Try(step, spots);
  }

  // A gang tries each preference alone before any two together, so that it gets servers of one
  // kind.
  bool TryPreferences(const Step& step, const Spots& all) {
    const MemberSet& set = step.set;
    const auto try_preferences = [&](std::size_t first, std::size_t end) {
      Spots spots = all;
      std::erase_if(spots, [&](const Spot& spot) {
        return std::ranges::none_of(
            std::span(set.preferences).subspan(first, end - first), [&](PartitionId id) {
              return cluster_.topology().partition(id).DomainOf(spot.server) != kNoSlot;
            });
      });
      return TrySoftFilters(step, spots);
    };
    for (std::size_t i = 0; i < set.preferences.size(); ++i) {
      if (try_preferences(i, i + 1)) return true;
    }
    for (std::size_t end = 2; end <= set.preferences.size(); ++end) {
      if (try_preferences(0, end)) return true;
    }
    return TrySoftFilters(step, all);
  }

  // By counts and amounts alone, so that a "no" is certain.
  bool CouldHold(const Step& step, std::span<const Spot> spots) const {
    const auto has_places = [&](const TaskCount& part) {
      std::int64_t missing = part.tasks;
      for (auto spot = spots.begin(); missing > 0 && spot != spots.end(); ++spot) {
        missing -= part.framework == step.set.lead
                       ? spot->tasks
                       : placement_.TasksThatFit(part.framework, spot->server);
      }
      return missing <= 0;
    };
    const auto has_amount = [&](const Need& need) {
      MilliTotal missing = AmountIn(cluster_, step.parts, need.resource);
      for (auto spot = spots.begin(); missing > 0 && spot != spots.end(); ++spot)
        missing -= std::max<Milli>(0, (*placement_.OfferOn(spot->server).room)[need.resource]);
      return missing <= 0;
    };
    return (step.parts.size() == 1 ||
            std::ranges::all_of(cluster_.DemandOf(step.set.lead), has_amount)) &&
           std::ranges::all_of(step.parts, has_places);
  }

  // After a failure the placement is as it was.
  bool Try(const Step& step, std::span<const Spot> spots) {
    if (!CouldHold(step, spots)) return false;
    is_exhaustive_ &= budget_ >= 0;
    if (budget_ < 0) return false;
    const std::size_t before = placement_.Save();
    if (Narrow(step, spots)) return true;
    placement_.RevertTo(before);
    budget_ -= std::ssize(spots);
    return false;
  }

  bool Narrow(const Step& step, std::span<const Spot> spots) {
    if (step.level == step.set.levels.size()) return PlaceAmong(step, spots) && step.rest();
    const BoundRule& rule = *step.set.levels[step.level];
    const bool has_begun = placement_.CountsAny(rule);
    // A hard rule that has its domain is among the filters, and `pack` knows best which servers.
    const bool has_no_choice =
        rule.segment_size == 0 &&
        (rule.soft ? policy_.packs && !has_begun && PartitionOf(rule).is_by_server() &&
                         step.parts.size() == 1 && step.set.task_rules.empty()
                   : has_begun || IsFoundedByOthers(rule));
    if (has_no_choice) return Narrow(step.Deeper(), spots);

    RoomByDomain by_domain(cluster_, PartitionOf(rule), spots);
    std::vector<DomainRoom>& domains = by_domain.domains();
    const bool is_placed = rule.segment_size > 0
                               ? TrySegments(step, rule, domains)
                               : (!has_begun && TryOneDomain(step, rule, domains)) ||
                                     (rule.soft && TryFewDomains(step, rule, domains));
    return is_placed || (rule.soft && Try(step.Deeper(), spots));
  }

  // In an empty cluster, other jobs may yet come to any domain.
  bool IsFoundedByOthers(const BoundRule& rule) const {
    return rule.counts_others && offers_[0].counting == Counting::kNone;
  }

  // What a domain should hold, if one can: the members that are placed later too, and the tasks
  // that the job will ask for next.
  std::int64_t GoalOf(const Step& step, const BoundRule& rule) const {
    if (&step.parts != &step.set.parts) return TasksIn(step.parts);
    Request all;
    for (const MemberSet& set : std::span(sets_).subspan(&step.set - sets_.data())) {
      const auto is_shared = [&](const BoundRule* other) { return other->tally == rule.tally; };
      if (std::ranges::none_of(set.levels, is_shared)) continue;
      for (const TaskCount& part : set.parts)
        all.push_back({part.framework, TasksToPlanFor(cluster_, part)});
    }
    return SizeInTasksOf(cluster_, step.set.lead, all);
  }

  // How many domains of each later level the tasks would need. Then, for each soft rule that comes
  // after those, how many of the tasks it would not like.
  Penalty SpansOf(const Step& step, std::span<const Spot> all, std::int64_t need) const {
    Penalty spans;
    std::span<const Spot> spots = all;
    Spots narrowed;
    const std::vector<const BoundRule*>& levels = step.set.levels;
    for (std::size_t i = step.level + 1; i < levels.size() && levels[i]->segment_size == 0; ++i) {
      RoomByDomain by_domain(cluster_, PartitionOf(*levels[i]), spots);
      std::vector<DomainRoom>& domains = by_domain.domains();
      spans.push_back(CountFewestDomains(domains, need));
      if (i + 1 == levels.size()) break;
      narrowed = SpotsIn(std::span(domains).first(ChooseFewestDomains(domains, need, need)));
      spots = narrowed;
    }
    for (std::size_t i = step.set.leading_soft_filters; i < step.set.soft_filters.size(); ++i) {
      std::int64_t disliked = need;
      for (const Spot& spot : Filtered(all, std::span(step.set.soft_filters).subspan(i, 1)))
        disliked -= spot.tasks;
      spans.push_back(std::max<std::int64_t>(0, disliked));
    }
    return spans;
  }

  // Of the domains that hold the goal, the one that suits the later levels best, and of those the
  // tightest. If none holds the goal, the roomiest.
  bool TryOneDomain(const Step& step, const BoundRule& rule,
                    const std::vector<DomainRoom>& domains) {
    const std::int64_t goal = GoalOf(step, rule);
    using Key = std::tuple<bool, Penalty, std::int64_t>;
    using Candidate = std::pair<Key, const DomainRoom*>;
    std::vector<Candidate> candidates;
    for (const DomainRoom& domain : domains) {
      if (!CouldHold(step, domain.spots)) continue;
      candidates.emplace_back(domain.tasks >= goal
                                  ? Key(false, SpansOf(step, domain.spots, goal), domain.tasks)
                                  : Key(true, {}, -domain.tasks),
                              &domain);
    }
    const auto goes_later = [](const Candidate& a, const Candidate& b) {
      return a.first != b.first ? a.first > b.first : IsNamedBefore(*b.second, *a.second);
    };
    std::ranges::make_heap(candidates, goes_later);
    for (; !candidates.empty(); candidates.pop_back()) {
      std::ranges::pop_heap(candidates, goes_later);
      if (Try(step.Deeper(), candidates.back().second->spots)) return true;
    }
    return false;
  }

  // The domains where the job has tasks already cost nothing. Counts are only a guess for several
  // members, so after a failure it asks for more room.
  bool TryFewDomains(const Step& step, const BoundRule& rule, std::vector<DomainRoom>& domains) {
    const auto others = std::partition(domains.begin(), domains.end(), [&](const DomainRoom& each) {
      return placement_.CountIn(rule, each.domain) > 0;
    });
    std::int64_t room = 0;
    for (auto own = domains.begin(); own != others; ++own) room += own->tasks;
    std::int64_t need = SizeInTasksOf(cluster_, step.set.lead, step.parts);
    const std::int64_t goal = GoalOf(step, rule);
    for (std::int64_t more = 1;; need += more, more *= 2) {
      const std::size_t chosen =
          (others - domains.begin()) +
          ChooseFewestDomains({others, domains.end()}, need - room, std::max(need, goal) - room);
      if (more == 1 && others == domains.begin() && TryByNextLevel(step, rule, domains, chosen))
        return true;
      if (Try(step.Deeper(), SpotsIn(std::span(domains).first(chosen)))) return true;
      if (chosen == domains.size() || budget_ < 0) return false;
    }
  }

  // The roomiest blocks, which are the first `chosen`, may have their room in many small racks. So
  // fewer racks elsewhere are taken, if they lie in no more blocks.
  bool TryByNextLevel(const Step& step, const BoundRule& rule, std::span<const DomainRoom> domains,
                      std::size_t chosen) {
    const std::vector<const BoundRule*>& levels = step.set.levels;
    if (step.level + 1 == levels.size() || levels[step.level + 1]->segment_size > 0) return false;
    const Partition& next = PartitionOf(*levels[step.level + 1]);
    const std::int64_t need = SizeInTasksOf(cluster_, step.set.lead, step.parts);
    RoomByDomain in_chosen(cluster_, next, SpotsIn(domains.first(chosen)));
    RoomByDomain in_all(cluster_, next, SpotsIn(domains));
    std::vector<DomainRoom>& narrower = in_all.domains();
    if (CountFewestDomains(narrower, need) >= CountFewestDomains(in_chosen.domains(), need))
      return false;
    const Spots fewest =
        SpotsIn(std::span(narrower).first(ChooseFewestDomains(narrower, need, need)));
    return RoomByDomain(cluster_, PartitionOf(rule), fewest).domains().size() <= chosen &&
           Try(step.Deeper(), fewest);
  }

  // Segments that lack tasks are made whole first. The set has one member, since segments do not
  // span members.
  bool TrySegments(const Step& step, const BoundRule& rule, std::vector<DomainRoom>& domains) {
    const std::int64_t size = rule.segment_size;
    is_exhaustive_ &= step.level + 1 == step.set.levels.size() && step.set.task_rules.empty() &&
                      !placement_.CountsAny(rule);
    std::int64_t missing = TasksIn(step.parts);
    absl::flat_hash_map<DomainId, std::int64_t> quotas;
    const auto give = [&](DomainRoom& domain, std::int64_t tasks) {
      tasks = std::min({tasks, missing, domain.tasks});
      quotas[domain.domain] += tasks;
      domain.tasks -= tasks;
      missing -= tasks;
    };
    std::ranges::sort(domains, IsNamedBefore);
    for (DomainRoom& domain : domains)
      give(domain, (size - placement_.CountIn(rule, domain.domain) % size) % size);

    std::vector<DomainRoom> whole = domains;
    for (DomainRoom& domain : whole) domain.tasks -= domain.tasks % size;
    const std::int64_t in_segments = (missing + size - 1) / size * size;
    whole.resize(ChooseFewestDomains(whole, in_segments, in_segments));
    for (const DomainRoom& chosen : whole)
      give(*std::ranges::lower_bound(domains, chosen, IsNamedBefore), chosen.tasks);
    if (missing > 0 && missing < size && !domains.empty())
      give(*std::ranges::max_element(domains, {}, &DomainRoom::tasks), missing);
    if (missing > 0) return false;

    const std::size_t before = placement_.Save();
    const auto place_quota = [&](const DomainRoom& domain) {
      const Request quota = {{step.set.lead, quotas[domain.domain]}};
      return quota[0].tasks == 0 ||
             Try({step.set, quota, step.level + 1, [] { return true; }}, domain.spots);
    };
    if (std::ranges::all_of(domains, place_quota) && step.rest()) return true;
    placement_.RevertTo(before);
    return false;
  }

  bool PlaceAmong(const Step& step, std::span<const Spot> spots) {
    const std::vector<const BoundRule*>& rules = step.set.task_rules;
    if (!rules.empty()) {
      if (PlaceTaskByTask(placement_, step.parts, rules, spots)) return true;
      is_exhaustive_ &=
          step.parts.size() == 1 && std::ranges::count(rules, false, &BoundRule::soft) <= 1;
      return false;
    }
    std::vector<Assignment> places;
    if (policy_.packs && step.parts.size() > 1) places = PackMembers(step, spots);
    if (places.empty()) places = policy_.spread(step.parts, OffersOn(spots));
    is_exhaustive_ &= !places.empty();
    for (const Assignment& tasks : places) placement_.Add(tasks);
    return !places.empty();
  }

  // Members that each take the fewest servers could together take more than they need.
  std::vector<Assignment> PackMembers(const Step& step, std::span<const Spot> spots) const {
    Spots copy(spots.begin(), spots.end());
    std::vector<DomainRoom> servers;
    for (Spot& spot : copy)
      servers.push_back(
          {spot.server, &cluster_.server(spot.server).name(), spot.tasks, {&spot, 1}});
    std::int64_t need = SizeInTasksOf(cluster_, step.set.lead, step.parts);
    for (std::int64_t more = 1;; need += more, more *= 2) {
      const std::size_t chosen = ChooseFewestDomains(servers, need, need);
      if (chosen == servers.size()) return {};
      const Spots fewest = SpotsIn(std::span(servers).first(chosen));
      if (!CouldHold(step, fewest)) continue;
      if (auto places = policy_.spread(step.parts, OffersOn(fewest)); !places.empty())
        return places;
    }
  }

  std::vector<Offer> OffersOn(std::span<const Spot> spots) const {
    std::vector<Offer> offers;
    offers.reserve(spots.size());
    for (const Spot& spot : spots) offers.push_back(placement_.OfferOn(spot.server));
    return offers;
  }

  const Cluster& cluster_;
  const std::vector<Offer>& offers_;
  const std::vector<MemberSet> sets_;
  const GangPolicy& policy_;
  PartialPlacement placement_;
  std::int64_t budget_;
  bool is_exhaustive_ = true;
};

bool AnyHasHardRules(const Cluster& cluster, const Request& request) {
  return std::ranges::any_of(request, [&](const TaskCount& part) {
    return cluster.TiesOf(part.framework).has_hard_rules;
  });
}

// By the hard rules alone.
SearchOutcome Search(const Cluster& cluster, const Request& request,
                     const std::vector<Offer>& offers, const GangPolicy& policy,
                     std::vector<Assignment>& places) {
  Narrowing narrowing(cluster, offers, SortIntoSets(cluster, request, /*heeds_soft=*/false),
                      policy);
  SearchOutcome outcome = SearchOutcome::kFound;
  if (!narrowing.Run()) {
    if (narrowing.was_exhaustive()) return SearchOutcome::kImpossible;
    if (!AnyHasHardRules(cluster, request)) return SearchOutcome::kGaveUp;
    narrowing.placement().RevertTo(0);
    outcome = TryEveryPlacement(narrowing.placement(), request, offers);
  }
  if (outcome == SearchOutcome::kFound) places = narrowing.placement().Places();
  return outcome;
}

// Parts of cards could be laid out in more ways than the one that Room chooses.
bool MixesPartsOfCards(const Cluster& cluster, const Request& request) {
  return request.size() > 1 && std::ranges::any_of(request, [&](const TaskCount& part) {
           return std::ranges::any_of(cluster.DemandOf(part.framework),
                                      [](const Need& need) { return need.amount < kMilliPerUnit; });
         });
}

}  // namespace

std::vector<Assignment> PlaceWithTopology(const Cluster& cluster, const Request& request,
                                          const std::vector<Offer>& offers,
                                          const GangPolicy& policy) {
  Narrowing narrowing(cluster, offers, SortIntoSets(cluster, request, policy.heeds_soft), policy);
  if (narrowing.Run()) return narrowing.placement().Places();
  // A soft rule never makes a job wait.
  std::vector<Assignment> places;
  const auto has_rules = [&](const TaskCount& part) {
    return cluster.TiesOf(part.framework).has_rules();
  };
  if (!narrowing.was_exhaustive() && std::ranges::any_of(request, has_rules))
    Search(cluster, request, offers, policy, places);
  return places;
}

bool FitsNoEmptyServers(const Cluster& cluster, const Request& request, bool only_active) {
  if (TasksIn(request) == 1) {
    const FrameworkSlot slot = request[0].framework;
    return std::ranges::none_of(cluster.servers().in_order(), [&](const auto& entry) {
      const ServerEntry& server = cluster.server(entry.second);
      return (server.active || !only_active) &&
             TasksThatMayStart(cluster, slot,
                               {entry.second, &server.room.capacity(), Counting::kNone}) > 0 &&
             TasksTopologyAllows(cluster, slot, entry.second, Counting::kNone) > 0;
    });
  }
  const std::vector<Offer> offers = OffersWhenEmpty(cluster, only_active);
  if (SearchGang(cluster, request, offers).is_impossible) return true;
  if (!AnyHasHardRules(cluster, request)) return false;
  const GangPolicy plain = {[&](const Request& parts, const std::vector<Offer>& among) {
    return SpreadGang(cluster, parts, among, Lead());
  }};
  std::vector<Assignment> places;
  const SearchOutcome outcome = Search(cluster, request, offers, plain, places);
  const auto has_devices = [](const Offer& offer) { return offer.room->has_devices(); };
  if (outcome == SearchOutcome::kFound) return false;
  if (outcome == SearchOutcome::kImpossible &&
      !(MixesPartsOfCards(cluster, request) && std::ranges::any_of(offers, has_devices)))
    return true;
  // One member may be beyond help, unless the others are what it needs to even out a spread.
  return request.size() > 1 && std::ranges::any_of(request, [&](const TaskCount& part) {
           const auto spreads = [](const BoundRule& rule) {
             return rule.kind == TopologyRuleKind::kSpread && !rule.soft;
           };
           return std::ranges::none_of(cluster.TiesOf(part.framework).rules, spreads) &&
                  Search(cluster, {part}, offers, plain, places) == SearchOutcome::kImpossible;
         });
}

}  // namespace fairfill
