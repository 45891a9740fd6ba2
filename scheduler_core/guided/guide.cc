#include "scheduler_core/guided/guide.h"

#include <algorithm>

#include "scheduler_core/guided/packing.h"
#include "scheduler_core/guided/repacker.h"
#include "scheduler_core/guided/rounding.h"

namespace fairfill::guided {
namespace {

// Sweeps over the servers end when one changes nothing, or at either of these.
constexpr int kMostSweeps = 30;
constexpr std::int64_t kWorkBudget = 80'000'000;

void Repack(Packing& packing) {
  Repacker repacker(packing);
  // Wide gaps are shared among all frameworks first, since the candidates are only a few.
  for (Packing::Bin& bin : packing.bins()) repacker.TopUp(bin);
  const std::int64_t last_work = repacker.work() + kWorkBudget;
  bool changed = true;
  for (int sweep = 0; changed && sweep < kMostSweeps && repacker.work() < last_work; ++sweep) {
    changed = false;
    for (Packing::Bin& bin : packing.bins()) changed = repacker.Improve(bin) || changed;
  }
  for (Packing::Bin& bin : packing.bins()) repacker.TopUp(bin);
}

// Each framework's part of `most_tasks`. Those who packed most give way first.
std::vector<std::int64_t> TaskBudgets(const Packing& packing, const std::vector<Wants>& needs,
                                      std::int64_t most_tasks) {
  std::vector<std::pair<std::int64_t, std::size_t>> fewest_first;
  for (std::size_t f : packing.wanting()) {
    if (packing.Tasks(f) > needs[f].held)
      fewest_first.emplace_back(packing.Tasks(f) - needs[f].held, f);
  }
  std::sort(fewest_first.begin(), fewest_first.end());
  std::vector<std::int64_t> budgets(needs.size());
  auto sharers = static_cast<std::int64_t>(fewest_first.size());
  for (const auto& [packed, f] : fewest_first) {
    const std::int64_t even_part = most_tasks / sharers + (most_tasks % sharers > 0 ? 1 : 0);
    budgets[f] = std::min(packed, even_part);
    --sharers;
    most_tasks -= budgets[f];
  }
  return budgets;
}

std::vector<Grant> OrderedGrants(Packing& packing, const std::vector<Wants>& needs,
                                 const std::vector<std::int64_t>& budgets) {
  std::vector<std::pair<double, Grant>> ranked;
  std::vector<std::int64_t> granted(needs.size());
  for (const Packing::Bin& bin : packing.bins()) {
    for (const Holding& holding : bin.tasks) {
      const std::size_t f = holding.framework;
      const std::int64_t tasks = std::min(holding.tasks, budgets[f] - granted[f]);
      if (tasks == 0) continue;
      ranked.emplace_back(static_cast<double>(needs[f].held + granted[f]) / packing.Target(f),
                          Grant{.framework = f, .server = bin.opening->server, .tasks = tasks});
      granted[f] += tasks;
    }
  }
  std::stable_sort(ranked.begin(), ranked.end(), [](const auto& a, const auto& b) {
    return a.first != b.first ? a.first < b.first : a.second.framework < b.second.framework;
  });
  std::vector<Grant> grants;
  grants.reserve(ranked.size());
  for (const auto& entry : ranked) grants.push_back(entry.second);
  return grants;
}

}  // namespace

double Guide::NewClaim(std::size_t framework, std::int64_t limit) const {
  const FrameworkTarget& target = targets_.frameworks[framework];
  return target.tasks_alone > 0
             ? std::max(0.0, target.CappedAt(limit) - target.tasks) / target.tasks_alone
             : 0;
}

std::vector<Grant> Guide::Fill(const std::vector<Opening>& openings,
                               const std::vector<Wants>& needs, std::int64_t most_tasks) const {
  Packing packing(targets_, openings, needs);
  if (most_tasks <= 0 || packing.wanting().empty()) return {};
  RoundOptimum(packing);
  Repack(packing);
  return OrderedGrants(packing, needs, TaskBudgets(packing, needs, most_tasks));
}

}  // namespace fairfill::guided
