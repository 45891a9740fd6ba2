#pragma once

#include <string>
#include <vector>

#include "fairfill/model.h"
#include "fairfill/reports.h"
#include "scheduler_core/model/selector.h"

namespace fairfill {

// Where a framework may run, by server names, selector and tolerations: the paper's δ.
class PlacementRule {
 public:
  // `framework` must be valid.
  explicit PlacementRule(const Framework& framework);

  // Equal for frameworks whose rules read the same.
  static std::string KeyOf(const Framework& framework);

  // kNone, kNotListed, kSelector or kTaint.
  Obstacle Check(const Server& server) const;
  bool Admits(const Server& server) const { return Check(server) == Obstacle::kNone; }

  const std::vector<std::string>& servers() const { return servers_; }
  const Selector& selector() const { return selector_; }

 private:
  std::vector<std::string> servers_;  // Sorted.
  Selector selector_;
  std::vector<std::string> tolerations_;
};

}  // namespace fairfill
