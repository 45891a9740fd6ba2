#include "scheduler_core/optimum/grouped_cluster.h"

#include <algorithm>
#include <map>
#include <tuple>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "scheduler_core/optimum/size_limits.h"

namespace fairfill::optimum {
namespace {

bool IsActive(const Server& server) {
  return server.state.value_or(ServerState::kActive) == ServerState::kActive;
}

// Over the first `dimensions` amounts.
double DominantShare(const Amounts& demand, const Amounts& capacity, std::size_t dimensions) {
  double share = 0;
  for (std::size_t r = 0; r < dimensions; ++r) {
    if (demand[r] == 0) continue;
    share = std::max(share, static_cast<double>(demand[r]) / static_cast<double>(capacity[r]));
  }
  return share;
}

}  // namespace

GroupedCluster::GroupedCluster(const ClusterSpec& spec, const QueueTree& queues,
                               const OptimumOptions& options)
    : spec_(&spec),
      queues_(&queues),
      options_(&options),
      criterion_(options.objective == Objective::kProportional ? OptimumCriterion::kTasks
                                                               : options.criterion),
      has_own_coefficients_(options.objective != Objective::kProportional && options.coefficient),
      resources_(DemandedResources(spec)),
      device_rules_(spec, resources_),
      rules_(spec) {
  demands_.reserve(spec.frameworks.size());
  for (const Framework& framework : spec.frameworks) {
    demands_.push_back(device_rules_.ExtendDemand(AmountsOf(framework.demand, resources_)));
  }
}

absl::StatusOr<GroupedCluster> GroupedCluster::Make(const ClusterSpec& spec,
                                                    const QueueTree& queues,
                                                    const OptimumOptions& options) {
  GroupedCluster cluster(spec, queues, options);
  FAIRFILL_RETURN_IF_ERROR(cluster.GroupServers());
  FAIRFILL_RETURN_IF_ERROR(cluster.GroupFrameworks());
  return cluster;
}

absl::Status GroupedCluster::GroupServers() {
  const std::vector<Server>& servers = spec_->servers;
  const std::size_t active = std::count_if(servers.begin(), servers.end(), IsActive);
  FAIRFILL_RETURN_IF_ERROR(
      has_own_coefficients_
          ? CheckSize(active * demands_.size(), kPairs, "pairs of a server and a framework")
          : CheckSize(active * rules_.size(), kPairs, "pairs of a server and a placement rule"));
  absl::flat_hash_map<
      std::tuple<Amounts, std::vector<bool>, std::vector<bool>, std::vector<double>>, std::size_t>
      index_of;
  for (std::size_t s = 0; s < servers.size(); ++s) {
    FAIRFILL_RETURN_IF_ERROR(CheckCancelled(options_->cancelled));
    if (!IsActive(servers[s])) continue;
    const std::vector<bool> separate = SeparateResources(servers[s], resources_);
    Kind kind = {
        .capacity = device_rules_.ExtendRoom(AmountsOf(servers[s].capacity, resources_), separate),
        .admitted_by_rule = rules_.Admitting(servers[s])};
    if (has_own_coefficients_) FAIRFILL_RETURN_IF_ERROR(ReadOwnCoefficients(s, kind));
    const auto [entry, is_new] = index_of.try_emplace(
        std::tuple(kind.capacity, separate, kind.admitted_by_rule, kind.own_coefficients),
        kinds_.size());
    if (is_new) kinds_.push_back(std::move(kind));
    kinds_[entry->second].servers.push_back(s);
  }
  return absl::OkStatus();
}

absl::Status GroupedCluster::ReadOwnCoefficients(std::size_t server, Kind& kind) const {
  kind.own_coefficients.resize(demands_.size());
  for (std::size_t f = 0; f < demands_.size(); ++f) {
    if (!MayRun(f, kind)) continue;
    const double coefficient = options_->coefficient(f, server);
    const bool in_range = coefficient >= 1e-30 && coefficient <= 1e30;
    if (!in_range) {
      return InvalidField("coefficient", absl::StrCat(coefficient),
                          absl::StrCat("must be from 1e-30 to 1e30 for frameworks[", f,
                                       "] on servers[", server, "]"));
    }
    kind.own_coefficients[f] = coefficient;
  }
  return absl::OkStatus();
}

absl::Status GroupedCluster::GroupFrameworks() {
  using Limit = std::optional<std::int64_t>;
  std::map<std::tuple<Amounts, Milli, Limit, Limit, std::size_t, std::size_t>, std::size_t>
      index_of;
  for (std::size_t f = 0; f < demands_.size(); ++f) {
    const Framework& framework = spec_->frameworks[f];
    const std::size_t leaf = queues_->LeafOf(f);
    if (framework.max_tasks == 0 || queues_->Forbids(leaf, framework.demand)) continue;
    const auto [entry, is_new] = index_of.try_emplace(
        {demands_[f], framework.weight, framework.max_tasks, framework.max_per_server,
         has_own_coefficients_ ? f : rules_.RuleOf(f), leaf},
        members_.size());
    if (is_new) members_.emplace_back();
    members_[entry->second].push_back(f);
  }
  FAIRFILL_RETURN_IF_ERROR(CheckSize(members_.size(), kDistinctFrameworks, "distinct frameworks"));
  FAIRFILL_RETURN_IF_ERROR(CheckSize(members_.size() * kinds_.size(), kPairs,
                                     "pairs of a kind of server and a distinct framework"));
  std::erase_if(members_, [&](const std::vector<std::size_t>& members) {
    return std::none_of(kinds_.begin(), kinds_.end(),
                        [&](const Kind& kind) { return MayRun(members.front(), kind); });
  });
  return absl::OkStatus();
}

bool GroupedCluster::MayRun(std::size_t framework, const Kind& kind) const {
  return kind.admitted_by_rule[rules_.RuleOf(framework)] &&
         std::equal(demands_[framework].begin(), demands_[framework].end(), kind.capacity.begin(),
                    std::less_equal<>());
}

bool GroupedCluster::CoefficientsVaryByKind() const {
  return has_own_coefficients_ || criterion_ == OptimumCriterion::kPsDsf;
}

// u for the criteria where it is the same on every server.
double GroupedCluster::SharedCoefficient(std::size_t framework) const {
  if (CoefficientsVaryByKind() || criterion_ == OptimumCriterion::kTasks) return 1;
  const Amounts& demand = demands_[framework];
  double tasks_alone = criterion_ == OptimumCriterion::kDrf ? kUnlimited : 0;
  if (criterion_ == OptimumCriterion::kDrf) {
    for (std::size_t r = 0; r < resources_.size(); ++r) {
      if (demand[r] == 0) continue;
      MilliTotal total = 0;
      for (const Kind& kind : kinds_) total += MilliTotal{kind.capacity[r]} * kind.servers.size();
      tasks_alone =
          std::min(tasks_alone, static_cast<double>(total) / static_cast<double>(demand[r]));
    }
    return 1 / tasks_alone;
  }
  for (const Kind& kind : kinds_) {
    if (criterion_ == OptimumCriterion::kContainerizedDrf && !MayRun(framework, kind)) continue;
    tasks_alone += static_cast<double>(WholeTasks(demand, kind.capacity)) *
                   static_cast<double>(kind.servers.size());
  }
  return 1 / tasks_alone;
}

Group GroupedCluster::GroupAt(std::size_t g) const {
  const std::size_t f = members_[g].front();
  const Framework& framework = spec_->frameworks[f];
  const auto limit_of = [](const std::optional<std::int64_t>& limit) {
    return limit ? static_cast<double>(*limit) : kUnlimited;
  };
  Group group = {.members = static_cast<double>(members_[g].size()),
                 .weight = InUnits(framework.weight),
                 .max_tasks = limit_of(framework.max_tasks),
                 .leaf = queues_->LeafOf(f)};
  for (Milli amount : demands_[f]) group.demand.push_back(InUnits(amount));
  const double shared_coefficient = SharedCoefficient(f);
  const bool by_weight = queues_->IsFlat() && options_->objective != Objective::kProportional;
  const double divisor = by_weight ? group.weight : 1;
  for (std::size_t k = 0; k < kinds_.size(); ++k) {
    const Kind& kind = kinds_[k];
    if (!MayRun(f, kind)) continue;
    const auto servers = static_cast<double>(kind.servers.size());
    const double share = DominantShare(demands_[f], kind.capacity, resources_.size());
    const double coefficient = has_own_coefficients_                    ? kind.own_coefficients[f]
                               : criterion_ == OptimumCriterion::kPsDsf ? share
                                                                        : shared_coefficient;
    group.options.push_back(
        {.kind = k,
         .fit = servers / DominantShare(demands_[f], kind.capacity, dimensions()) / group.members,
         .limit = servers * limit_of(framework.max_per_server),
         .coefficient = coefficient / divisor});
  }
  if (!path_weights_.empty()) Weigh(group, path_weights_[g]);
  return group;
}

ByKindAndResource GroupedCluster::Capacity() const {
  ByKindAndResource capacity;
  for (const Kind& kind : kinds_) {
    std::vector<double>& total = capacity.emplace_back();
    for (Milli amount : kind.capacity) {
      total.push_back(InUnits(amount) * static_cast<double>(kind.servers.size()));
    }
  }
  return capacity;
}

}  // namespace fairfill::optimum
