#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "scheduler_core/guided/guide.h"
#include "scheduler_core/guided/targets.h"

namespace fairfill::guided {

// The tasks that one fill means to grant. Until it ends they may still be moved or dropped.
class Packing {
 public:
  struct Bin {
    const Opening* opening = nullptr;
    const KindTarget* kind = nullptr;
    Amounts room = {};                // Before any of the packing's tasks.
    Amounts left = {};                // After them.
    std::vector<Holding> tasks = {};  // Each above zero.
  };

  // The arguments must outlive the packing.
  Packing(const Targets& targets, const std::vector<Opening>& openings,
          const std::vector<Wants>& needs);

  const Targets& targets() const { return targets_; }
  std::vector<Bin>& bins() { return bins_; }
  const std::vector<std::size_t>& wanting() const { return wanting_; }  // Before the packing.

  // Both count the packing's tasks.
  std::int64_t Tasks(std::size_t framework) const { return needs_[framework].held; }
  std::int64_t Wanted(std::size_t framework) const { return needs_[framework].wanted; }

  // The tasks to aim for.
  double Target(std::size_t framework) const { return target_tasks_[framework]; }

  // What one more task is worth.
  double MarginalUtility(std::size_t framework) const { return marginal_utility_[framework]; }
  // What going from `from` to `to` tasks in all is worth; below zero if that is fewer.
  double UtilityChange(std::size_t framework, std::int64_t from, std::int64_t to) const;

  // How many tasks the framework's max_per_server allows the packing to have in the bin.
  std::int64_t Allowance(std::size_t framework, const Bin& bin) const;

  // `tasks` may be below zero.
  void Add(Bin& bin, std::size_t framework, std::int64_t tasks);

 private:
  const Targets& targets_;
  std::vector<Bin> bins_;
  std::vector<std::size_t> wanting_;
  std::vector<Wants> needs_;
  std::vector<double> target_tasks_;
  std::vector<double> marginal_utility_;
};

}  // namespace fairfill::guided
