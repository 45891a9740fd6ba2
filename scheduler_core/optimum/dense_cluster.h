#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "fairfill/model.h"
#include "scheduler_core/model/placement_rule.h"

// A cluster's names turned into indexes, for the optimum and for filling towards it.
namespace fairfill::optimum {

// Amounts by the index of the resource.
using Amounts = std::vector<Milli>;

inline double InUnits(Milli amount) { return static_cast<double>(amount) / kMilliPerUnit; }

// The resources that some framework demands, sorted.
std::vector<std::string> DemandedResources(const ClusterSpec& spec);

Amounts AmountsOf(const Resources& resources, const std::vector<std::string>& names);

// The whole tasks of a `demand` that is not all zero that fit into `room`.
std::int64_t WholeTasks(const Amounts& demand, const Amounts& room);

// The frameworks' placement rules, each kept once.
class DistinctRules {
 public:
  explicit DistinctRules(const ClusterSpec& spec);

  std::size_t size() const { return rules_.size(); }
  std::size_t RuleOf(std::size_t framework) const { return rule_of_[framework]; }

  // By rule.
  std::vector<bool> Admitting(const Server& server) const;

 private:
  std::vector<PlacementRule> rules_;
  std::vector<std::size_t> rule_of_;
};

}  // namespace fairfill::optimum
