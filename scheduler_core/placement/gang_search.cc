// A mix says how many tasks of each member one server takes. The search lists the mixes of each
// kind of server, gives the members prices, and then chooses a mix for one server after another.
//
// Prices are what makes it prove things. If the gang is worth more, at any prices, than the dearest
// mixes of all servers together, it cannot fit. The prices that come closest to such a proof also
// say which mixes waste the least, so those are tried first.

#include "scheduler_core/placement/gang_search.h"

#include <numeric>

#include "absl/container/flat_hash_set.h"

namespace fairfill {
namespace {

// Each of the three stages may look at so many mixes, and so many more for each server on offer.
constexpr std::int64_t kSteps = 20'000;
constexpr std::int64_t kStepsPerServer = 32;
// Where more tasks of a member fit a server, only so many of the possible counts are tried.
constexpr std::int64_t kCountsPerMember = 16;
constexpr int kPricingRounds = 64;
// It covers the rounding in a sum of values over a million servers.
constexpr double kValueMargin = 1e-9;

using TaskMix = absl::InlinedVector<std::int64_t, 4>;  // By member, in the order of the request.
using Prices = absl::InlinedVector<double, 4>;

double ValueOf(const TaskMix& mix, const Prices& prices) {
  return std::inner_product(prices.begin(), prices.end(), mix.begin(), 0.0);
}

// Servers with the same room, on which the rules allow each member as many tasks.
struct ServerKind {
  const Room* room;
  TaskMix most;
  std::vector<ServerSlot> servers = {};
  std::vector<TaskMix> mixes = {};
};

const TaskMix& DearestMix(const ServerKind& kind, const Prices& prices) {
  return *std::ranges::max_element(kind.mixes, {},
                                   [&](const TaskMix& mix) { return ValueOf(mix, prices); });
}

class GangSearch {
 public:
  GangSearch(const Cluster& cluster, const Request& request, const std::vector<Offer>& offers)
      : cluster_(cluster), request_(request) {
    for (const TaskCount& part : request) wanted_.push_back(part.tasks);
    SortIntoKinds(offers);
  }

  GangSearchResult Run() {
    if (LacksPlacesOrAmounts()) return {.places = {}, .is_impossible = true};
    for (ServerKind& kind : kinds_) {
      steps_left_ = kStepsPerServer + kSteps / std::ssize(kinds_);
      TaskMix mix;
      ListMixes(kind, *kind.room, mix);
    }
    SetPrices();
    const bool found = ChooseMixes();
    return {found ? Places() : std::vector<Assignment>(), !found && is_exhaustive_};
  }

 private:
  // One server of the search, with what it and all later ones could take at the most.
  struct Level {
    const ServerKind* kind;
    ServerSlot server;
    double value_from_here = 0;
    TaskMix tasks_from_here = {};
    TaskMix missing = {};                      // Before this server takes any.
    std::vector<const TaskMix*> untried = {};  // The last is the one being tried.
  };

  const Demand& DemandOf(std::size_t member) const {
    return cluster_.DemandOf(request_[member].framework);
  }

  bool Step() {
    is_exhaustive_ &= --steps_left_ >= 0;
    return steps_left_ >= 0;
  }

  void SortIntoKinds(std::vector<Offer> offers) {
    std::ranges::sort(offers, {}, [&](const Offer& offer) -> const std::string& {
      return cluster_.server(offer.server).name();
    });
    absl::flat_hash_map<std::pair<Room, TaskMix>, std::size_t> positions;
    for (const Offer& offer : offers) {
      TaskMix most;
      for (const TaskCount& part : request_)
        most.push_back(std::min(part.tasks, TasksThatMayStart(cluster_, part.framework, offer)));
      if (std::ranges::max(most) == 0) continue;
      const auto [position, is_new] = positions.try_emplace({*offer.room, most}, kinds_.size());
      if (is_new) kinds_.push_back({offer.room, most});
      kinds_[position->second].servers.push_back(offer.server);
      all_steps_ += kStepsPerServer;
    }
  }

  // These two proofs need no mixes, so they hold however many there are.
  bool LacksPlacesOrAmounts() {
    for (std::size_t member = 0; member < request_.size(); ++member) {
      std::int64_t places = 0;
      for (const ServerKind& kind : kinds_) places += kind.most[member] * std::ssize(kind.servers);
      if (places < wanted_[member]) return true;
      prices_.push_back(1 / static_cast<double>(places));
      for (const Need& need : DemandOf(member)) {
        MilliTotal supply = 0;
        for (const ServerKind& kind : kinds_)
          supply += MilliTotal{std::max<Milli>(0, (*kind.room)[need.resource])} *
                    std::ssize(kind.servers);
        if (supply < AmountIn(cluster_, request_, need.resource)) return true;
      }
    }
    return false;
  }

  // Extends `mix`, which leaves `room`, by the remaining members in every way.
  void ListMixes(ServerKind& kind, const Room& room, TaskMix& mix) {
    const std::size_t member = mix.size();
    if (member == request_.size()) return kind.mixes.push_back(mix);
    const Demand& demand = DemandOf(member);
    // Parts of cards could be laid out in more ways than the one that Room chooses.
    is_exhaustive_ &= std::ranges::none_of(demand, [&](const Need& need) {
      return need.amount < kMilliPerUnit && room.UnitsOf(need.resource) != nullptr;
    });
    const std::int64_t most = std::min(kind.most[member], room.TasksThatFit(demand));
    // The last member has no reason to leave room.
    const std::int64_t choices = member + 1 == request_.size() ? 0 : most;
    const std::int64_t tried = std::min(choices, kCountsPerMember);
    is_exhaustive_ &= tried == choices;
    for (std::int64_t i = 0; i <= tried && (i == 0 || Step()); ++i) {
      Assignment tasks = {.tasks = i == 0 ? most : most - most * i / tried};
      Room left = room;
      left.Place(demand, tasks);
      mix.push_back(tasks.tasks);
      ListMixes(kind, left, mix);
      mix.pop_back();
    }
  }

  // Each round lets every server take its dearest mix, and raises the price of the members that
  // this leaves short.
  void SetPrices() {
    Prices prices = prices_;
    double least_cover = std::numeric_limits<double>::infinity();
    std::int64_t steps = 0;
    for (int round = 0; round < kPricingRounds && steps < all_steps_; ++round) {
      TaskMix supply(request_.size());
      for (const ServerKind& kind : kinds_) {
        const TaskMix& dearest = DearestMix(kind, prices);
        for (std::size_t i = 0; i < supply.size(); ++i)
          supply[i] += dearest[i] * std::ssize(kind.servers);
        steps += std::ssize(kind.mixes);
      }
      const double cover = ValueOf(supply, prices) / ValueOf(wanted_, prices);
      if (cover < least_cover - kValueMargin) {
        least_cover = cover;
        prices_ = prices;
      }
      for (std::size_t i = 0; i < supply.size(); ++i)
        prices[i] *= supply[i] < wanted_[i] ? 1 + 2.0 / (round + 4) : 1;
    }
  }

  // The servers that can take the most come first, so that the gang spans few.
  void ListLevels() {
    std::ranges::stable_sort(kinds_, std::greater<>(), [&](const ServerKind& kind) {
      return ValueOf(DearestMix(kind, prices_), prices_);
    });
    for (const ServerKind& kind : kinds_) {
      for (const ServerSlot server : kind.servers) levels_.push_back({&kind, server});
    }
    double value = 0;
    TaskMix tasks(request_.size());
    for (auto level = levels_.rbegin(); level != levels_.rend(); ++level) {
      level->value_from_here = value += ValueOf(DearestMix(*level->kind, prices_), prices_);
      for (std::size_t i = 0; i < tasks.size(); ++i) tasks[i] += level->kind->most[i];
      level->tasks_from_here = tasks;
    }
  }

  // Lists the mixes to try at a level, unless it is known that `missing` cannot be placed from
  // there on. A member that lags behind the others counts for more, which keeps them in step.
  void Enter(std::size_t depth, const TaskMix& missing) {
    Level& level = levels_[depth];
    if (ValueOf(missing, prices_) > level.value_from_here * (1 + kValueMargin) ||
        !std::ranges::equal(missing, level.tasks_from_here, std::less_equal<>()) ||
        !entered_.emplace(depth, missing).second)
      return;
    level.missing = missing;
    for (const TaskMix& mix : level.kind->mixes) level.untried.push_back(&mix);
    std::ranges::stable_sort(level.untried, {}, [&](const TaskMix* mix) {
      double value = 0;
      for (std::size_t i = 0; i < missing.size(); ++i) {
        const double lag = static_cast<double>(missing[i]) / static_cast<double>(wanted_[i]);
        value += prices_[i] * lag * static_cast<double>(std::min((*mix)[i], missing[i]));
      }
      return value;
    });
  }

  // A depth-first search. It leaves only the levels that it has used.
  bool ChooseMixes() {
    ListLevels();
    steps_left_ = all_steps_;
    Enter(0, wanted_);
    for (std::size_t depth = 0; Step();) {
      if (depth == levels_.size() || levels_[depth].untried.empty()) {
        if (depth == 0) return false;
        levels_[--depth].untried.pop_back();
        continue;
      }
      TaskMix missing = levels_[depth].missing;
      for (std::size_t i = 0; i < missing.size(); ++i)
        missing[i] -= std::min(missing[i], (*levels_[depth].untried.back())[i]);
      ++depth;
      if (std::ranges::max(missing) == 0) {
        levels_.resize(depth);
        return true;
      }
      if (depth < levels_.size()) Enter(depth, missing);
    }
    return false;
  }

  // A whole mix is laid out as it was when it was listed, and what is not needed is then left out.
  std::vector<Assignment> Places() const {
    std::vector<Assignment> places;
    for (const Level& level : levels_) {
      Room room = *level.kind->room;
      for (std::size_t i = 0; i < request_.size(); ++i) {
        Assignment tasks = {request_[i].framework, level.server, (*level.untried.back())[i]};
        room.Place(DemandOf(i), tasks);
        tasks.SplitOff(std::max<std::int64_t>(0, tasks.tasks - level.missing[i]));
        if (tasks.tasks > 0) places.push_back(std::move(tasks));
      }
    }
    return places;
  }

  const Cluster& cluster_;
  const Request& request_;
  TaskMix wanted_;
  std::vector<ServerKind> kinds_;
  Prices prices_;
  std::vector<Level> levels_;
  absl::flat_hash_set<std::pair<std::size_t, TaskMix>> entered_;
  std::int64_t all_steps_ = kSteps;
  std::int64_t steps_left_ = 0;
  bool is_exhaustive_ = true;  // Nothing has been left out, so to find nothing is a proof.
};

}  // namespace

GangSearchResult SearchGang(const Cluster& cluster, const Request& request,
                            const std::vector<Offer>& offers) {
  return GangSearch(cluster, request, offers).Run();
}

}  // namespace fairfill
