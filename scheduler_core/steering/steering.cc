#include "scheduler_core/steering/steering.h"

#include <algorithm>

#include "scheduler_core/model/limits.h"
#include "scheduler_core/steering/openings.h"

namespace fairfill {
namespace {

std::vector<guided::Need> NeedsOf(const Cluster& cluster) {
  std::vector<guided::Need> needs;
  needs.reserve(cluster.frameworks().size());
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    needs.push_back({cluster.framework(slot).held(), WantedSingly(cluster, slot)});
  }
  return needs;
}

}  // namespace

// Filling an empty cluster must not depend on its past.
std::shared_ptr<const SolvedOptimum> Steering::OptimumFor(Draft& draft) {
  return optima_.OptimumFor(draft, draft.cluster().tasks().empty() ? SolvedOptimum::Fit::kExact
                                                                   : SolvedOptimum::Fit::kNear);
}

absl::StatusOr<std::optional<Suggestions>> Steering::Suggest(Draft& draft, ServerIndex& index,
                                                             const NoRoomProofs& proofs) {
  const Cluster& cluster = draft.cluster();
  const std::vector<ServerSlot> openings = FindOpenings(draft, index, proofs);
  if (openings.empty()) return std::nullopt;
  const std::shared_ptr<const SolvedOptimum> optimum = OptimumFor(draft);
  if (!optimum) return absl::UnavailableError("no optimum");
  const guided::Guide& guide = optimum->guide();
  const std::vector<FrameworkSlot> frameworks = cluster.frameworks().SlotsInOrder();
  std::vector<Assignment> packing;
  for (const guided::Grant& grant :
       guide.Fill(Describe(cluster, guide, openings), NeedsOf(cluster), draft.task_allowance()))
    packing.push_back({frameworks[grant.framework], optima_.SlotOf(grant.server), grant.tasks});
  return std::optional(Suggestions(cluster, *optimum, packing));
}

bool Steering::Run(Draft& draft, ServerIndex& index, const NoRoomProofs& proofs) {
  const Cluster& cluster = draft.cluster();
  const std::vector<ServerSlot> openings = FindOpenings(draft, index, proofs);
  if (openings.empty() || draft.task_allowance() <= 0) return true;

  const std::shared_ptr<const SolvedOptimum> optimum = OptimumFor(draft);
  if (!optimum) return false;
  if (draft.PauseIfSpent()) return true;
  if (CanResume(cluster, optimum)) {
    return Grant(draft, pause_->progress) || Run(draft, index, proofs);
  }

  const guided::Guide& guide = optimum->guide();
  Grant(draft, {optimum, std::make_shared<const std::vector<guided::Grant>>(
                             guide.Fill(Describe(cluster, guide, openings), NeedsOf(cluster),
                                        draft.task_allowance()))});
  return true;
}

std::vector<guided::Opening> Steering::Describe(const Cluster& cluster, const guided::Guide& guide,
                                                const std::vector<ServerSlot>& servers) const {
  std::vector<ResourceSlot> resources;
  for (const std::string& name : guide.resources()) {
    resources.push_back(cluster.resources().Find(name));
  }
  std::vector<std::pair<std::size_t, const FrameworkEntry*>> capped;
  std::size_t rank = 0;
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    const FrameworkEntry& framework = cluster.framework(slot);
    if (!framework.per_server.empty()) capped.emplace_back(rank, &framework);
    ++rank;
  }

  std::vector<guided::Opening> openings;
  openings.reserve(servers.size());
  for (const ServerSlot slot : servers) {
    guided::Opening opening = {.server = optima_.RankOf(slot)};
    for (const ResourceSlot r : resources)
      opening.room.push_back(cluster.server(slot).room.available()[r]);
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

bool Steering::CanResume(const Cluster& cluster,
                         const std::shared_ptr<const SolvedOptimum>& optimum) const {
  if (!pause_ || pause_->progress.optimum != optimum ||
      pause_->next_task_id != cluster.next_task_id() || pause_->needs != NeedsOf(cluster)) {
    return false;
  }
  // A reverted command may have left unused slots for resources at the end.
  const Totals& available = cluster.total_available();
  return std::equal(pause_->available.begin(), pause_->available.end(), available.begin());
}

// Returns false if a grant no longer fits, as when held-back room has moved since the pause.
bool Steering::Grant(Draft& draft, Progress progress) {
  const Cluster& cluster = draft.cluster();
  if (pause_) SetPause(draft, nullptr);
  const std::vector<FrameworkSlot> frameworks = cluster.frameworks().SlotsInOrder();
  while (progress.next < progress.grants->size()) {
    if (draft.PauseIfSpent()) {
      SetPause(draft,
               std::make_shared<const Pause>(Pause{progress, cluster.next_task_id(),
                                                   cluster.total_available(), NeedsOf(cluster)}));
      break;
    }
    const guided::Grant& grant = (*progress.grants)[progress.next];
    const FrameworkSlot framework = frameworks[grant.framework];
    const ServerSlot server = optima_.SlotOf(grant.server);
    const std::int64_t tasks = std::min(grant.tasks - progress.tasks_of_next, limits::kStep);
    // The packing knows amounts, and not which units are free.
    const std::int64_t fitting = std::min(tasks, cluster.RoomFor(framework, server));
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
