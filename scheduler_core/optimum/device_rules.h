#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "fairfill/model.h"
#include "scheduler_core/optimum/dense_cluster.h"

namespace fairfill::optimum {

// What separate units forbid, written as further resources that come after the real ones. A card
// holds two tasks of 0.4, say, so it has two slots of that size: a task of 0.4 or 0.6 takes one,
// and a task of 0.7 both. Every real packing keeps every rule. A server whose resource is pooled
// has more slots than it could use.
class DeviceRules {
 public:
  DeviceRules(const ClusterSpec& spec, const std::vector<std::string>& resources);

  std::size_t size() const { return rules_.size(); }
  // The real resource that the rule is about.
  std::size_t ResourceOf(std::size_t rule) const { return rules_[rule].resource; }

  // Both take the real amounts, and return them followed by one for each rule. `separate` is from
  // SeparateResources(). A room that is no whole number counts as having one unit in part use.
  Amounts ExtendDemand(Amounts demand) const;
  Amounts ExtendRoom(Amounts room, const std::vector<bool>& separate) const;

 private:
  struct Rule {
    std::size_t resource = 0;
    Milli slot = 0;  // Its size. Zero for the rule that bars demands such as 1.5.
  };

  std::vector<Rule> rules_;
};

// By resource, whether the server lists it in `devices`.
std::vector<bool> SeparateResources(const Server& server,
                                    const std::vector<std::string>& resources);

}  // namespace fairfill::optimum
