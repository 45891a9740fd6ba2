#include "scheduler_core/placement/task_by_task.h"

#include <algorithm>
#include <optional>

#include "base/natural_order.h"

namespace fairfill {
namespace {

const BoundRule& WidestOf(const Cluster& cluster, std::span<const BoundRule* const> rules) {
  return **std::ranges::min_element(rules, {}, [&](const BoundRule* rule) {
    return cluster.topology().PartitionOf(rule->tally).size();
  });
}

class DomainRound {
 public:
  DomainRound(const PartialPlacement& placement, std::span<const BoundRule* const> rules,
              std::span<const Spot> spots)
      : placement_(placement),
        rules_(rules),
        lead_(WidestOf(placement.cluster(), rules)),
        by_domain_(placement.cluster(), placement.cluster().topology().PartitionOf(lead_.tally),
                   spots) {
    std::ranges::sort(by_domain_.domains(), [](const DomainRoom& a, const DomainRoom& b) {
      return a.tasks != b.tasks ? a.tasks > b.tasks : IsNamedBefore(a, b);
    });
    for (const DomainRoom& domain : by_domain_.domains()) stops_.push_back({domain.spots});
    for (const BoundRule* rule : rules) {
      if (rule->soft) least_.push_back(0);
      penalties_only_rise_ &= rule->kind != TopologyRuleKind::kSpread;
    }
    if (!by_domain_.outside().empty()) stops_.push_back({by_domain_.outside()});
  }

  // kNoSlot if no server will do.
  ServerSlot Next(FrameworkSlot slot) {
    best_.reset();
    // Most often a domain that the lead leaves open has a server without any penalty.
    if (!Visit(slot, /*those_open=*/true) && lead_.soft) Visit(slot, /*those_open=*/false);
    if (!best_) return kNoSlot;
    next_ = best_->stop + 1;
    if (penalties_only_rise_) least_ = best_->penalty;
    return best_->server;
  }

 private:
  struct Stop {
    std::span<Spot> spots;
    bool is_sorted = false;
  };
  struct Candidate {
    ServerSlot server;
    std::size_t stop;
    Penalty penalty;
  };

  // The roomiest first, so that the gang spans few servers.
  std::span<const Spot> InOrder(Stop& stop) const {
    if (std::exchange(stop.is_sorted, true)) return stop.spots;
    const Cluster& cluster = placement_.cluster();
    std::ranges::sort(stop.spots, [&](const Spot& a, const Spot& b) {
      return a.tasks != b.tasks ? a.tasks > b.tasks
                                : cluster.server(a.server).name() < cluster.server(b.server).name();
    });
    return stop.spots;
  }

  // Returns true once it has found a server that cannot be bettered.
  bool Visit(FrameworkSlot slot, bool those_open) {
    for (std::size_t i = 0; i < stops_.size(); ++i) {
      const std::size_t stop = (next_ + i) % stops_.size();
      if ((placement_.TasksLeftBy(lead_, stops_[stop].spots[0].server) > 0) != those_open) continue;
      for (const Spot& spot : InOrder(stops_[stop])) {
        if (placement_.TasksThatFit(slot, spot.server) <= 0 ||
            !placement_.TopologyAllows(slot, spot.server))
          continue;
        Penalty penalty;
        for (const BoundRule* rule : rules_) {
          if (rule->soft) penalty.push_back(PenaltyFor(placement_.TasksLeftBy(*rule, spot.server)));
        }
        if (!best_ || penalty < best_->penalty) best_ = {spot.server, stop, penalty};
        if (penalty <= least_) return true;
      }
    }
    return false;
  }

  const PartialPlacement& placement_;
  std::span<const BoundRule* const> rules_;
  const BoundRule& lead_;
  RoomByDomain by_domain_;
  std::vector<Stop> stops_;
  std::size_t next_ = 0;
  std::optional<Candidate> best_;
  Penalty least_;  // No server has less.
  bool penalties_only_rise_ = true;
};

class ExhaustiveSearch {
 public:
  static constexpr std::int64_t kMostTasks = 32;
  static constexpr std::size_t kMostServers = 64;

  ExhaustiveSearch(PartialPlacement& placement, const Request& request,
                   const std::vector<Offer>& offers)
      : placement_(placement), request_(request) {
    for (const Offer& offer : offers) servers_.push_back(offer.server);
    servers_ = placement.cluster().servers().Sorted(std::move(servers_));
  }

  SearchOutcome Run() {
    if (Extend(0, request_[0].tasks, 0)) return SearchOutcome::kFound;
    return steps_left_ < 0 ? SearchOutcome::kGaveUp : SearchOutcome::kImpossible;
  }

 private:
  // What these two rules have closed, no later task opens.
  bool IsClosedForGood(FrameworkSlot slot, ServerSlot server) const {
    return std::ranges::any_of(placement_.cluster().TiesOf(slot).rules, [&](const BoundRule& rule) {
      if (rule.soft) return false;
      const std::int64_t left = placement_.TasksLeftBy(rule, server);
      const bool only_closes = rule.kind == TopologyRuleKind::kApart ||
                               (rule.kind == TopologyRuleKind::kTogether && rule.segment_size == 0);
      return left == kForbidden || (only_closes && left <= 0);
    });
  }

  // A member's tasks are alike, so each goes on the server of the one before it, or a later one.
  bool Extend(std::size_t part, std::int64_t tasks, std::size_t first_server) {
    if (tasks == 0 && part + 1 == request_.size()) return !placement_.BreaksARule();
    if (tasks == 0) return Extend(part + 1, request_[part + 1].tasks, 0);
    const FrameworkSlot slot = request_[part].framework;
    for (std::size_t i = first_server; i < servers_.size() && --steps_left_ >= 0; ++i) {
      if (placement_.TasksThatFit(slot, servers_[i]) <= 0 || IsClosedForGood(slot, servers_[i]))
        continue;
      const std::size_t before = placement_.Save();
      placement_.Add({slot, servers_[i], 1});
      if (Extend(part, tasks - 1, i)) return true;
      placement_.RevertTo(before);
    }
    return false;
  }

  PartialPlacement& placement_;
  const Request& request_;
  std::vector<ServerSlot> servers_;
  std::int64_t steps_left_ = 10'000;
};

}  // namespace

bool PlaceTaskByTask(PartialPlacement& placement, Request parts,
                     std::span<const BoundRule* const> rules, std::span<const Spot> spots) {
  DomainRound round(placement, rules, spots);
  // A member that is stuck may go on once another has filled the domain that it cannot.
  for (std::int64_t missing = kUnlimited; TasksIn(parts) > 0;) {
    if (std::exchange(missing, TasksIn(parts)) == TasksIn(parts)) return false;
    for (TaskCount& part : parts) {
      for (; part.tasks > 0; --part.tasks) {
        const ServerSlot server = round.Next(part.framework);
        if (server == kNoSlot) break;
        placement.Add({part.framework, server, 1});
      }
    }
  }
  return true;
}

SearchOutcome TryEveryPlacement(PartialPlacement& placement, const Request& request,
                                const std::vector<Offer>& offers) {
  if (TasksIn(request) > ExhaustiveSearch::kMostTasks ||
      offers.size() > ExhaustiveSearch::kMostServers)
    return SearchOutcome::kGaveUp;
  return ExhaustiveSearch(placement, request, offers).Run();
}

}  // namespace fairfill
