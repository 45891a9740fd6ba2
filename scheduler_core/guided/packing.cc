#include "scheduler_core/guided/packing.h"

#include <algorithm>

#include "base/errors.h"

namespace fairfill::guided {
namespace {

// A framework's first task outweighs any number of later ones.
constexpr double kFirstTaskUtility = 1e150;

}  // namespace

Packing::Packing(const Targets& targets, const std::vector<Opening>& openings,
                 const std::vector<Wants>& needs)
    : targets_(targets),
      needs_(needs),
      target_tasks_(needs.size()),
      marginal_utility_(needs.size()) {
  FAIRFILL_CHECK(needs.size() == targets.frameworks.size());
  for (std::size_t f = 0; f < needs.size(); ++f) {
    needs_[f].wanted = std::clamp<std::int64_t>(needs[f].wanted, 0, kMostTasks);
    target_tasks_[f] = targets.frameworks[f].CappedAt(Tasks(f) + Wanted(f));
    if (Wanted(f) == 0) continue;
    wanting_.push_back(f);
    marginal_utility_[f] = UtilityChange(f, Tasks(f), Tasks(f) + 1);
  }
  for (const Opening& opening : openings) {
    FAIRFILL_CHECK(opening.server < targets.kind_of_server.size());
    FAIRFILL_CHECK(opening.room.size() == targets.resources.size());
    const std::optional<std::size_t>& kind = targets.kind_of_server[opening.server];
    if (!kind) continue;
    Amounts room = opening.room;
    for (Milli& amount : room) amount = std::max<Milli>(amount, 0);
    room = targets.device_rules.ExtendRoom(std::move(room), targets.kinds[*kind].separate);
    bins_.push_back(
        {.opening = &opening, .kind = &targets.kinds[*kind], .room = room, .left = room});
  }
}

// With x tasks and a target of t, a framework is worth −φ·(t ÷ x)⁴ ÷ 4. At the target that has the
// slope of φ·log x, so the optimum stays the same; but falling short costs much more.
double Packing::UtilityChange(std::size_t framework, std::int64_t from, std::int64_t to) const {
  if (from == to) return 0;
  const FrameworkTarget& target = targets_.frameworks[framework];
  const auto a = static_cast<double>(std::max<std::int64_t>(from, 1));
  const auto b = static_cast<double>(std::max<std::int64_t>(to, 1));
  const double p = Target(framework) / a;
  const double q = Target(framework) / b;
  // (p⁴ − q⁴) ÷ 4, without subtracting numbers that are nearly equal.
  double utility = p * (b - a) / b * (p + q) * (p * p + q * q) / 4;
  if (from == 0) utility += kFirstTaskUtility;
  if (to == 0) utility -= kFirstTaskUtility;
  return target.weight * utility;
}

std::int64_t Packing::Allowance(std::size_t framework, const Bin& bin) const {
  std::int64_t allowance = targets_.frameworks[framework].max_per_server;
  if (allowance == kMostTasks) return allowance;
  for (const Holding& holding : bin.opening->holdings) {
    if (holding.framework == framework) allowance -= holding.tasks;
  }
  return std::max<std::int64_t>(allowance, 0);
}

void Packing::Add(Bin& bin, std::size_t framework, std::int64_t tasks) {
  if (tasks == 0) return;
  auto holding = std::find_if(bin.tasks.begin(), bin.tasks.end(),
                              [&](const Holding& h) { return h.framework == framework; });
  if (holding == bin.tasks.end()) holding = bin.tasks.insert(holding, {.framework = framework});
  holding->tasks += tasks;
  if (holding->tasks == 0) bin.tasks.erase(holding);
  const Amounts& demand = targets_.frameworks[framework].demand;
  for (std::size_t r = 0; r < demand.size(); ++r) bin.left[r] -= tasks * demand[r];
  needs_[framework].held += tasks;
  needs_[framework].wanted -= tasks;
  marginal_utility_[framework] = UtilityChange(framework, Tasks(framework), Tasks(framework) + 1);
}

}  // namespace fairfill::guided
