#include "scheduler_core/guided/steering/steering.h"

#include <algorithm>

#include "scheduler_core/guided/steering/openings.h"
#include "scheduler_core/model/limits.h"

namespace fairfill {
namespace {

std::vector<FrameworkSlot> FrameworksByRank(const Cluster& cluster) {
  std::vector<FrameworkSlot> slots;
  slots.reserve(cluster.frameworks().size());
  for (const auto& [name, slot] : cluster.frameworks().in_order()) slots.push_back(slot);
  return slots;
}

std::vector<guided::Need> NeedsOf(const Cluster& cluster) {
  std::vector<guided::Need> needs;
  needs.reserve(cluster.frameworks().size());
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    needs.push_back({cluster.framework(slot).held(), WantedSingly(cluster.framework(slot))});
  }
  return needs;
}

}  // namespace

bool Steering::Run(Draft& draft, ServerIndex& index, const std::vector<Blocked>& blocked) {
  const Cluster& cluster = draft.cluster();
  const std::vector<ServerSlot> openings = FindOpenings(draft, index, blocked);
  if (openings.empty() || draft.task_allowance() <= 0) return true;

  // Filling an empty cluster must not depend on its past.
  const std::shared_ptr<const Course> course = navigator_.CourseFor(
      draft, cluster.tasks().empty() ? Course::Fit::kExact : Course::Fit::kNear);
  if (!course) return false;
  if (draft.StopIfFull()) return true;
  if (CanResume(cluster, course)) {
    return Grant(draft, pause_->progress) || Run(draft, index, blocked);
  }

  const guided::Guide& guide = course->guide();
  Grant(
      draft,
      {course, std::make_shared<const std::vector<guided::Grant>>(guide.Fill(
                   Describe(cluster, guide, openings), NeedsOf(cluster), draft.task_allowance()))});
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
    guided::Opening opening = {.server = navigator_.RankOf(slot)};
    for (const ResourceSlot r : resources)
      opening.room.push_back(cluster.server(slot).available[r]);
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
                         const std::shared_ptr<const Course>& course) const {
  if (!pause_ || pause_->progress.course != course ||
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
  const std::vector<FrameworkSlot> frameworks = FrameworksByRank(cluster);
  while (progress.next < progress.grants->size()) {
    if (draft.StopIfFull()) {
      SetPause(draft,
               std::make_shared<const Pause>(Pause{progress, cluster.next_task_id(),
                                                   cluster.total_available(), NeedsOf(cluster)}));
      break;
    }
    const guided::Grant& grant = (*progress.grants)[progress.next];
    const FrameworkSlot framework = frameworks[grant.framework];
    const ServerSlot server = navigator_.SlotOf(grant.server);
    const std::int64_t tasks = std::min(grant.tasks - progress.tasks_of_next, limits::kStep);
    if (cluster.RoomFor(framework, server) < tasks) return false;
    draft.Grant(framework, server, tasks);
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
