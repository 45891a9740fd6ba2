#include "scheduler_core/guided/guide.h"

#include <algorithm>

#include "scheduler_core/guided/draft.h"
#include "scheduler_core/guided/repacker.h"
#include "scheduler_core/guided/rounding.h"

namespace fairfill::guided {
namespace {

// Sweeps over the servers end when one changes nothing, or at either of these.
constexpr int kMostSweeps = 30;
constexpr std::int64_t kMostEffort = 80'000'000;

void Repack(Draft& draft) {
  Repacker repacker(draft);
  // Wide gaps are shared among all frameworks first, since a shortlist would give them to a few.
  for (Draft::Bin& bin : draft.bins()) repacker.TopUp(bin);
  const std::int64_t last_effort = repacker.effort() + kMostEffort;
  bool changed = true;
  for (int sweep = 0; changed && sweep < kMostSweeps && repacker.effort() < last_effort; ++sweep) {
    changed = false;
    for (Draft::Bin& bin : draft.bins()) changed = repacker.Improve(bin) || changed;
  }
  for (Draft::Bin& bin : draft.bins()) repacker.TopUp(bin);
}

// Each framework's part of `most_tasks`. Those who drafted most give way first.
std::vector<std::int64_t> Quotas(const Draft& draft, const std::vector<Need>& needs,
                                 std::int64_t most_tasks) {
  std::vector<std::pair<std::int64_t, std::size_t>> fewest_first;
  for (std::size_t f : draft.wanting()) {
    if (draft.Tasks(f) > needs[f].held)
      fewest_first.emplace_back(draft.Tasks(f) - needs[f].held, f);
  }
  std::sort(fewest_first.begin(), fewest_first.end());
  std::vector<std::int64_t> quotas(needs.size());
  auto sharers = static_cast<std::int64_t>(fewest_first.size());
  for (const auto& [drafted, f] : fewest_first) {
    const std::int64_t even_part = most_tasks / sharers + (most_tasks % sharers > 0 ? 1 : 0);
    quotas[f] = std::min(drafted, even_part);
    --sharers;
    most_tasks -= quotas[f];
  }
  return quotas;
}

std::vector<Grant> OrderedGrants(Draft& draft, const std::vector<Need>& needs,
                                 const std::vector<std::int64_t>& quotas) {
  std::vector<std::pair<double, Grant>> ranked;
  std::vector<std::int64_t> granted(needs.size());
  for (const Draft::Bin& bin : draft.bins()) {
    for (const Holding& holding : bin.tasks) {
      const std::size_t f = holding.framework;
      const std::int64_t tasks = std::min(holding.tasks, quotas[f] - granted[f]);
      if (tasks == 0) continue;
      ranked.emplace_back(static_cast<double>(needs[f].held + granted[f]) / draft.Aim(f),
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
  return target.alone > 0 ? std::max(0.0, target.Under(limit) - target.tasks) / target.alone : 0;
}

std::vector<Grant> Guide::Fill(const std::vector<Opening>& openings, const std::vector<Need>& needs,
                               std::int64_t most_tasks) const {
  Draft draft(targets_, openings, needs);
  if (most_tasks <= 0 || draft.wanting().empty()) return {};
  RoundOptimum(draft);
  Repack(draft);
  return OrderedGrants(draft, needs, Quotas(draft, needs, most_tasks));
}

}  // namespace fairfill::guided
