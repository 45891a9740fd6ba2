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

std::vector<guided::Need> NeedsOf(const Cluster& cluster,
                                  const std::vector<FrameworkSlot>& frameworks) {
  std::vector<guided::Need> needs;
  needs.reserve(frameworks.size());
  for (const FrameworkSlot slot : frameworks) {
    needs.push_back(slot == kNoSlot ? guided::Need()
                                    : guided::Need{cluster.framework(slot).held(),
                                                   WantedSingly(cluster, slot)});
  }
  return needs;
}

// A job, or the refill of a few gaps.
bool IsSmallFill(Draft& draft, const NoRoomProofs& proofs) {
  const Cluster& cluster = draft.cluster();
  std::int64_t tasks = 0;
  for (const ShapeSlot shape : cluster.waiting_shapes()) {
    if (proofs.TasksWithoutRoom(cluster, shape, proofs.round()) > 0) continue;
    for (const FrameworkSlot slot : cluster.shapes()[shape].waiting()) {
      tasks += std::clamp<std::int64_t>(
          std::min(Wanted(cluster, slot), TasksAllowed(cluster, slot)), 0, limits::kTasks);
    }
  }
  return tasks <= kMostNewTasksInSmallFill &&
         (draft.changed().gained.slots().size() <= kMostGainedInSmallFill ||
          std::none_of(cluster.waiting_shapes().begin(), cluster.waiting_shapes().end(),
                       [&](ShapeSlot shape) {
                         return proofs.TasksWithoutRoom(cluster, shape, proofs.round()) > 0;
                       }));
}

bool KnowsOneWhoWaits(const SolvedOptimum& optimum, const Cluster& cluster) {
  return std::any_of(
      cluster.waiting_shapes().begin(), cluster.waiting_shapes().end(), [&](ShapeSlot shape) {
        const auto waiting = cluster.shapes()[shape].waiting();
        return std::any_of(waiting.begin(), waiting.end(),
                           [&](FrameworkSlot slot) { return optimum.Knows(cluster, slot); });
      });
}

}  // namespace

// A recent optimum steers those that it knows. The others get what is left, by score, until the
// next one knows them too.
Steering::Outlook Steering::LookOut(Draft& draft, ServerIndex& index, const NoRoomProofs& proofs) {
  const Cluster& cluster = draft.cluster();
  std::shared_ptr<const SolvedOptimum> optimum = optima_.Recent(cluster, draft.now());
  if (optimum && !IsSmallFill(draft, proofs)) optimum = nullptr;
  if (optimum && !KnowsOneWhoWaits(*optimum, cluster)) return {};
  Outlook outlook = {FindOpenings(draft, index, proofs), std::move(optimum)};
  if (draft.task_allowance() <= 0) outlook.openings.clear();
  if (outlook.openings.empty()) return outlook;
  if (!outlook.optimum) {
    // Filling an empty cluster must not depend on its past.
    outlook.optimum = optima_.OptimumFor(
        draft, cluster.tasks().empty() ? SolvedOptimum::Fit::kExact : SolvedOptimum::Fit::kNear);
  }
  if (outlook.optimum) outlook.frameworks = outlook.optimum->SlotsIn(cluster);
  return outlook;
}

std::vector<guided::Grant> Steering::Pack(const Draft& draft, const Outlook& outlook) const {
  const Cluster& cluster = draft.cluster();
  return outlook.optimum->guide().Fill(
      Describe(cluster, outlook), NeedsOf(cluster, outlook.frameworks), draft.task_allowance());
}

absl::StatusOr<std::optional<Suggestions>> Steering::Suggest(Draft& draft, ServerIndex& index,
                                                             const NoRoomProofs& proofs) {
  const Outlook outlook = LookOut(draft, index, proofs);
  if (outlook.openings.empty()) return std::nullopt;
  if (!outlook.optimum) return absl::UnavailableError("no optimum");
  std::vector<Assignment> packing;
  for (const guided::Grant& grant : Pack(draft, outlook))
    packing.push_back(
        {outlook.frameworks[grant.framework], optima_.SlotOf(grant.server), grant.tasks});
  return std::optional(Suggestions(draft.cluster(), *outlook.optimum, packing));
}

bool Steering::Run(Draft& draft, ServerIndex& index, const NoRoomProofs& proofs) {
  const Outlook outlook = LookOut(draft, index, proofs);
  if (outlook.openings.empty()) return true;
  if (!outlook.optimum) return false;
  if (draft.PauseIfSpent()) return true;
  if (CanResume(draft.cluster(), outlook)) {
    return Grant(draft, outlook.frameworks, pause_->progress) || Run(draft, index, proofs);
  }
  Grant(
      draft, outlook.frameworks,
      {outlook.optimum, std::make_shared<const std::vector<guided::Grant>>(Pack(draft, outlook))});
  return true;
}

std::vector<guided::Opening> Steering::Describe(const Cluster& cluster,
                                                const Outlook& outlook) const {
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
    guided::Opening opening = {.server = optima_.RankOf(slot)};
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

bool Steering::CanResume(const Cluster& cluster, const Outlook& outlook) const {
  if (!pause_ || pause_->progress.optimum != outlook.optimum ||
      pause_->next_task_id != cluster.next_task_id() ||
      pause_->needs != NeedsOf(cluster, outlook.frameworks)) {
    return false;
  }
  // A reverted command may have left unused slots for resources at the end.
  const Totals& available = cluster.total_available();
  return std::equal(pause_->available.begin(), pause_->available.end(), available.begin());
}

// Returns false if a grant no longer fits, as when held-back room has moved since the pause.
bool Steering::Grant(Draft& draft, const std::vector<FrameworkSlot>& frameworks,
                     Progress progress) {
  const Cluster& cluster = draft.cluster();
  if (pause_) SetPause(draft, nullptr);
  while (progress.next < progress.grants->size()) {
    if (draft.PauseIfSpent()) {
      SetPause(draft, std::make_shared<const Pause>(Pause{progress, cluster.next_task_id(),
                                                          cluster.total_available(),
                                                          NeedsOf(cluster, frameworks)}));
      break;
    }
    const guided::Grant& grant = (*progress.grants)[progress.next];
    const FrameworkSlot framework = frameworks[grant.framework];
    const ServerSlot server = optima_.SlotOf(grant.server);
    const std::int64_t tasks = std::min(grant.tasks - progress.tasks_of_next, limits::kStep);
    // The packing knows amounts, and not which units are free.
    const std::int64_t fitting = std::min(
        tasks,
        TasksThatMayStart(cluster, framework, server, cluster.server(server).room.available()));
    if (fitting < tasks && !cluster.server(server).room.capacity().has_devices()) return false;
    if (fitting > 0) draft.Grant({framework, server, fitting});
    progress.tasks_of_next += tasks;
    if (progress.tasks_of_next == grant.tasks) {
      ++progress.next;
      progress.tasks_of_next = 0;
    }
  }
  return true;
}

void Steering::SetPause(Draft& draft, std::shared_ptr<const Pause> pause) {
  draft.OnUndo([this, before = pause_](Cluster&) { pause_ = before; });
  pause_ = std::move(pause);
}

}  // namespace fairfill
