#include "scheduler_core/steering/steering.h"

#include <algorithm>

#include "scheduler_core/model/limits.h"
#include "scheduler_core/rules/rules.h"
#include "scheduler_core/steering/openings.h"

namespace fairfill {
namespace {

// A fill that is larger than either of these is worth waiting for an optimum of its own.
constexpr std::size_t kMostGainedInSmallFill = 16;
constexpr std::int64_t kMostNewTasksInSmallFill = 1024;

std::vector<guided::Wants> NeedsOf(const Cluster& cluster,
                                   const std::vector<FrameworkSlot>& frameworks) {
  std::vector<guided::Wants> needs;
  needs.reserve(frameworks.size());
  for (const FrameworkSlot slot : frameworks) {
    needs.push_back(slot == kNoSlot ? guided::Wants()
                                    : guided::Wants{cluster.framework(slot).owned(),
                                                    WantedSingly(cluster, slot)});
  }
  return needs;
}

// A job, or the refill of a few gaps.
bool IsSmallFill(Draft& draft, const NoRoomProofs& proofs) {
  const Cluster& cluster = draft.cluster();
  std::int64_t tasks = 0;
  for (const ShapeSlot shape : cluster.shapes().waiting()) {
    if (proofs.TasksWithoutRoom(cluster, shape, proofs.round()) > 0) continue;
    for (const FrameworkSlot slot : cluster.shapes()[shape].waiting()) {
      tasks += std::clamp<std::int64_t>(
          std::min(Wanted(cluster, slot), TasksAllowed(cluster, slot)), 0, limits::kTasks);
    }
  }
  return tasks <= kMostNewTasksInSmallFill &&
         (draft.changed().gained.slots().size() <= kMostGainedInSmallFill ||
          std::none_of(cluster.shapes().waiting().begin(), cluster.shapes().waiting().end(),
                       [&](ShapeSlot shape) {
                         return proofs.TasksWithoutRoom(cluster, shape, proofs.round()) > 0;
                       }));
}

bool KnowsOneWhoWaits(const SolvedOptimum& optimum, const Cluster& cluster) {
  return std::any_of(
      cluster.shapes().waiting().begin(), cluster.shapes().waiting().end(), [&](ShapeSlot shape) {
        const auto waiting = cluster.shapes()[shape].waiting();
        return std::any_of(waiting.begin(), waiting.end(),
                           [&](FrameworkSlot slot) { return optimum.Knows(cluster, slot); });
      });
}

// Where there is room to steer in, and by what. Without openings, no optimum is looked for.
struct Outlook {
  std::vector<ServerSlot> openings;
  std::shared_ptr<const SolvedOptimum> optimum = nullptr;
  std::vector<FrameworkSlot> frameworks = {};  // By their ranks in the optimum.
};

// A recent optimum steers those that it knows. The others get what is left, by score, until the
// next one knows them too.
Outlook LookOut(Draft& draft, ServerIndex& index, const NoRoomProofs& proofs,
                OptimumCache& optima) {
  const Cluster& cluster = draft.cluster();
  std::shared_ptr<const SolvedOptimum> optimum = optima.Recent(cluster, draft.now());
  if (optimum && !IsSmallFill(draft, proofs)) optimum = nullptr;
  if (optimum && !KnowsOneWhoWaits(*optimum, cluster)) return {};
  Outlook outlook = {FindOpenings(draft, index, proofs), std::move(optimum)};
  if (draft.task_allowance() <= 0) outlook.openings.clear();
  if (outlook.openings.empty()) return outlook;
  if (!outlook.optimum) {
    // Filling an empty cluster must not depend on its past.
    outlook.optimum = optima.OptimumFor(
        draft, cluster.tasks().empty() ? SolvedOptimum::Fit::kExact : SolvedOptimum::Fit::kNear);
  }
  if (outlook.optimum) outlook.frameworks = outlook.optimum->SlotsIn(cluster);
  return outlook;
}

std::vector<guided::Opening> DescribeOpenings(const Cluster& cluster, const Outlook& outlook,
                                              const OptimumCache& optima) {
  const std::vector<FrameworkSlot>& frameworks = outlook.frameworks;
  std::vector<ResourceSlot> resources;
  for (const std::string& name : outlook.optimum->guide().resources()) {
    resources.push_back(cluster.resources().Find(name));
  }
  std::vector<std::pair<std::size_t, const FrameworkEntry*>> capped;
  for (std::size_t rank = 0; rank < frameworks.size(); ++rank) {
    if (frameworks[rank] != kNoSlot && !cluster.framework(frameworks[rank]).per_server.empty())
      capped.emplace_back(rank, &cluster.framework(frameworks[rank]));
  }

  std::vector<guided::Opening> openings;
  openings.reserve(outlook.openings.size());
  for (const ServerSlot slot : outlook.openings) {
    guided::Opening opening = {.server = optima.RankOf(slot)};
    for (const ResourceSlot r : resources)
      opening.room.push_back(r == kNoSlot ? 0 : cluster.server(slot).room.available()[r]);
    for (const auto& [f, framework] : capped) {
      const auto held = framework->per_server.find(slot);
      if (held != framework->per_server.end()) opening.holdings.push_back({f, held->second});
    }
    openings.push_back(std::move(opening));
  }
  std::sort(openings.begin(), openings.end(),
            [](const auto& a, const auto& b) { return a.server < b.server; });
  return openings;
}

}  // namespace

absl::StatusOr<std::optional<Suggestions>> Suggest(Draft& draft, ServerIndex& index,
                                                   const NoRoomProofs& proofs, OptimumCache& optima,
                                                   const Suggestions* paused) {
  const Cluster& cluster = draft.cluster();
  const Outlook outlook = LookOut(draft, index, proofs, optima);
  if (outlook.openings.empty()) return std::nullopt;
  if (!outlook.optimum) return absl::UnavailableError("no optimum");
  if (paused != nullptr && paused->CanResume(*outlook.optimum)) return std::optional(*paused);
  std::vector<Assignment> packing;
  for (const guided::Grant& grant : outlook.optimum->guide().Fill(
           DescribeOpenings(cluster, outlook, optima), NeedsOf(cluster, outlook.frameworks),
           draft.task_allowance())) {
    packing.push_back(
        {outlook.frameworks[grant.framework], optima.SlotOf(grant.server), grant.tasks});
  }
  return std::optional(Suggestions(cluster, outlook.optimum, packing));
}

}  // namespace fairfill
