#include "scheduler_core/reallocate/domain_trials.h"

#include <algorithm>
#include <optional>
#include <span>
#include <variant>

#include "scheduler_core/order/order.h"
#include "scheduler_core/placement/closest_servers.h"
#include "scheduler_core/placement/member_sets.h"
#include "scheduler_core/rules/conflicts.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {
namespace {

// Domains are tried in order of their free room, until so many have been found that would do.
constexpr int kComparedDomains = 16;

// What has been chosen for the tasks at hand.
struct Confinement {
  const std::vector<ServerSlot>* servers = nullptr;
  std::vector<TallyId> settled_rules = {};
};

// As on one server, the harm is that of the worst victim, and only then does their number count.
struct Cost {
  FrameworkSlot worst = kNoSlot;
  std::int64_t victims = 0;
};

class DomainTrials {
 public:
  DomainTrials(Trial& trial, Placer& placer, const RoomMaker& maker)
      : trial_(trial),
        cluster_(trial.cluster()),
        placer_(placer),
        maker_(maker),
        order_(cluster_, trial.draft().now()) {}

  bool TakeAll(Request request, const Confinement& within) {
    // A member that is stuck may go on once another has filled the domain that it cannot.
    for (std::int64_t missing = kUnlimited; TasksIn(request) > 0;) {
      if (std::exchange(missing, TasksIn(request)) == TasksIn(request)) return false;
      for (TaskCount& part : request) {
        while (part.tasks > 0 && !IsClosedForNow(part.framework, request, within)) {
          if (!TakeNext(part, request, within)) return false;
        }
      }
    }
    return true;
  }

  // A soft rule never evicts. But of the ways that do the same harm, it takes one that lies in a
  // single domain, of the narrowest kind that can hold the gang.
  bool TakeAllGatheringSoftly(const TaskCount& gang) {
    const Request request = {gang};
    const std::vector<BoundRule>& rules = cluster_.TiesOf(gang.framework).rules;
    std::optional<Cost> anywhere;
    for (auto rule = rules.rbegin(); rule != rules.rend(); ++rule) {
      if (rule->kind != TopologyRuleKind::kTogether || rule->segment_size > 0 ||
          cluster_.topology().PartitionOf(rule->tally).is_by_server() ||
          !LeavesDomainOpen(cluster_, *rule))
        continue;
      if (!anywhere) anywhere = Try(request, {});
      if (!anywhere) return false;
      std::vector<CandidateDomain> domains = Candidates(gang, *rule, {});
      domains.resize(std::min<std::size_t>(domains.size(), kComparedDomains));
      for (const CandidateDomain& domain : domains) {
        const std::optional<Cost> cost = Try(request, {&domain.servers});
        if (cost && !IsLess(*anywhere, *cost)) return TakeAll(request, {&domain.servers});
      }
    }
    return TakeAll(request, {});
  }

 private:
  bool IsClosedForNow(FrameworkSlot slot, const Request& request, const Confinement& within) {
    if (request.size() == 1 || !cluster_.TiesOf(slot).has_hard_rules) return false;
    const std::vector<ServerSlot>& servers =
        within.servers == nullptr ? placer_.index().active() : *within.servers;
    return std::ranges::none_of(servers, [&](ServerSlot server) {
      return TasksAllowedOn(cluster_, slot, server) > 0 && TasksInTheWay(cluster_, slot, server);
    });
  }

  // One task, or all that must share its domain.
  bool TakeNext(TaskCount& part, Request& request, const Confinement& within) {
    const BoundRule* rule = NextToSettle(part.framework, within);
    if (rule == nullptr) {
      --part.tasks;
      return maker_.take_one(part.framework, within.servers);
    }
    Request gathered = {{part.framework, rule->segment_size > 0
                                             ? std::min(part.tasks, rule->segment_size)
                                             : part.tasks}};
    part.tasks -= gathered[0].tasks;
    for (TaskCount& other : request) {
      if (&other != &part && other.tasks > 0 && States(cluster_, other.framework, *rule))
        gathered.push_back({other.framework, std::exchange(other.tasks, 0)});
    }
    return TakeInOneDomain(gathered, *rule, within);
  }

  // The narrowest rule for the whole job, which mostly settles the wider ones too. Then segments.
  const BoundRule* NextToSettle(FrameworkSlot slot, const Confinement& within) const {
    const auto key = [&](const BoundRule& rule) {
      return std::tuple(rule.segment_size == 0, rule.segment_size,
                        cluster_.topology().PartitionOf(rule.tally).size());
    };
    const BoundRule* next = nullptr;
    for (const BoundRule& rule : cluster_.TiesOf(slot).rules) {
      // A job that has its domain already is confined to it all the same, which is quicker.
      const bool is_due = (rule.kind == TopologyRuleKind::kTogether && rule.segment_size == 0) ||
                          LeavesDomainOpen(cluster_, rule);
      if (!rule.soft && is_due && std::ranges::count(within.settled_rules, rule.tally) == 0 &&
          (next == nullptr || key(rule) > key(*next)))
        next = &rule;
    }
    return next;
  }

  // Those that could hold the tasks. The preferred come first, and so win a tie.
  std::vector<CandidateDomain> Candidates(const TaskCount& part, const BoundRule& rule,
                                          const Confinement& within) {
    std::vector<CandidateDomain> domains =
        ClosestDomains(cluster_, part.framework, rule,
                       within.servers == nullptr ? placer_.index().active() : *within.servers);
    std::erase_if(domains,
                  [&](const CandidateDomain& each) { return each.tasks_when_empty < part.tasks; });
    if (!cluster_.TiesOf(part.framework).preferences.empty()) {
      std::ranges::stable_sort(domains, {}, [&](const CandidateDomain& each) {
        return PenaltyOf(cluster_, part.framework, each.servers[0])[0];
      });
    }
    return domains;
  }

  bool TakeInOneDomain(const Request& request, const BoundRule& rule, Confinement within) {
    std::vector<CandidateDomain> domains = Candidates(request[0], rule, within);
    if (domains.empty()) return false;
    within.settled_rules.push_back(rule.tally);
    // The job can never leave its domain, so one that it could grow in is worth more harm.
    const std::int64_t enough =
        rule.segment_size > 0
            ? 0
            : std::min(TasksToPlanFor(cluster_, request[0]),
                       std::ranges::max_element(domains, {}, &CandidateDomain::tasks_when_empty)
                           ->tasks_when_empty);
    const auto small = std::stable_partition(
        domains.begin(), domains.end(),
        [&](const CandidateDomain& each) { return each.tasks_when_empty >= enough; });
    const CandidateDomain* best =
        domains.size() == 1 ? domains.data() : Cheapest(request, {domains.begin(), small}, within);
    if (best == nullptr) best = Cheapest(request, {small, domains.end()}, within);
    if (best == nullptr) return false;
    within.servers = &best->servers;
    return TakeAll(request, within);
  }

  const CandidateDomain* Cheapest(const Request& request, std::span<const CandidateDomain> domains,
                                  Confinement within) {
    const CandidateDomain* best = nullptr;
    Cost least;
    int compared = 0;
    for (const CandidateDomain& domain : domains) {
      within.servers = &domain.servers;
      const std::optional<Cost> cost = Try(request, within);
      if (!cost) continue;
      if (best == nullptr || IsLess(*cost, least)) {
        best = &domain;
        least = *cost;
      }
      if (least.victims == 0 || ++compared == kComparedDomains) break;
    }
    return best;
  }

  bool IsLess(const Cost& a, const Cost& b) const {
    const int harm =
        a.victims == 0 || b.victims == 0 ? 0 : order_.CompareForEviction(a.worst, b.worst, {});
    return harm != 0 ? harm < 0 : a.victims < b.victims;
  }

  std::optional<Cost> Try(const Request& request, const Confinement& within) {
    const std::vector<Change>& changes = trial_.draft().plan().changes;
    const std::size_t first_change = changes.size();
    const TaskId first_id = cluster_.next_task_id();
    bool is_served = false;
    SlotSet touched;
    std::vector<FrameworkSlot> victims;
    trial_.Probe([&] {
      is_served = TakeAll(request, within);
      absl::flat_hash_set<TaskId> counted;
      for (const Change& change : std::span(changes).subspan(first_change)) {
        const auto* end = std::get_if<TaskEnded>(&change);
        if (end == nullptr) continue;
        const FrameworkSlot owner = cluster_.frameworks().Find(end->framework);
        touched.Insert(owner);
        if (end->id < first_id && !cluster_.tasks().contains(end->id) &&
            counted.insert(end->id).second)
          victims.push_back(owner);
      }
    });
    for (const FrameworkSlot owner : touched.slots()) maker_.on_taken_back(owner);
    if (!is_served) return std::nullopt;
    Cost cost = {kNoSlot, std::ssize(victims)};
    for (const FrameworkSlot owner : victims) {
      if (cost.worst == kNoSlot ||
          (owner != cost.worst && order_.CompareForEviction(cost.worst, owner, {}) < 0))
        cost.worst = owner;
    }
    return cost;
  }

  Trial& trial_;
  const Cluster& cluster_;
  Placer& placer_;
  const RoomMaker& maker_;
  Order order_;
};

}  // namespace

bool TakeInCheapestDomains(Trial& trial, Placer& placer, const Request& request,
                           const RoomMaker& maker) {
  if (request.size() == 1 && request[0].tasks > 1 &&
      !JobHasHardRules(trial.cluster(), request[0].framework))
    return DomainTrials(trial, placer, maker).TakeAllGatheringSoftly(request[0]);
  Request in_order;
  for (const MemberSet& set : SortIntoSets(trial.cluster(), request, /*heeds_soft=*/false))
    in_order.insert(in_order.end(), set.parts.begin(), set.parts.end());
  return DomainTrials(trial, placer, maker).TakeAll(std::move(in_order), {});
}

}  // namespace fairfill
