// Cluster: windows, and limits on how long tasks run.

#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

bool Cluster::AdvanceCalendar(UnixMillis now) {
  Calendar::Outdated outdated = calendar_.Advance(now);
  if (outdated.all) {
    outdated.frameworks = frameworks_.SlotsInOrder();
    for (const auto& [deadline, id] : deadlines_)
      changed_.unreconciled_servers.Insert(tasks_.at(id).server);
    ++gains_;
  }
  bool has_changed = outdated.all;
  for (const FrameworkSlot slot : outdated.frameworks) {
    const FrameworkEntry& framework = frameworks_[slot];
    calendar_.Watch(slot, framework.horizon());
    if (shapes_.ClosureOf(ShapeOf(slot)) ==
        calendar_.ClosureFor(framework.spec->queue, framework.horizon()))
      continue;
    Reshape(slot, framework.spec.get());
    UpdateWaiting(slot);
    if (!framework.reservations.empty()) changed_.unreconciled_frameworks.Insert(slot);
    has_changed = true;
  }
  closure_changes_ += has_changed ? 1 : 0;
  return has_changed;
}

UnixMillis Cluster::NextDueTime(UnixMillis now) const {
  constexpr TaskId kLastId = std::numeric_limits<TaskId>::max();
  UnixMillis next = kUnlimited;
  const auto consider = [&](UnixMillis time) { next = time > now ? std::min(next, time) : next; };
  if (const auto mark = deadlines_.upper_bound({absl::FromUnixMillis(now), kLastId});
      mark != deadlines_.end())
    consider(absl::ToUnixMillis(mark->first));
  if (const auto expiry = expiries_.upper_bound({now, kLastId}); expiry != expiries_.end())
    consider(expiry->first);
  for (const WindowEntry& window : calendar_.windows()) {
    consider(window.end);
    // The longest grace period that the window has not yet come within.
    const auto longer = grace_periods_.lower_bound(window.start - now);
    if (longer != grace_periods_.begin()) consider(window.start - std::prev(longer)->first);
  }
  return next;
}

std::optional<UnixMillis> Cluster::ExpiryOf(TaskId id) const {
  const auto found = expiry_of_.empty() ? expiry_of_.end() : expiry_of_.find(id);
  return found == expiry_of_.end() ? std::nullopt : std::optional(found->second);
}

void Cluster::SetExpiry(TaskId id, std::optional<UnixMillis> expiry) {
  if (const std::optional<UnixMillis> old = ExpiryOf(id)) {
    expiries_.erase({*old, id});
    expiry_of_.erase(id);
  }
  if (!expiry) return;
  expiries_.emplace(*expiry, id);
  expiry_of_.emplace(id, *expiry);
}

std::optional<UnixMillis> Cluster::ExpiryByLimit(const TaskEntry& task) const {
  const FrameworkEntry& framework = frameworks_[task.framework];
  if (framework.max_runtime == 0) return std::nullopt;
  return (framework.in_gang() ? framework.past.job_start : task.start) + framework.max_runtime;
}

// A task that joins a running gang ends with it. So a limit that its queue has set since does not
// end the gang early.
std::optional<UnixMillis> Cluster::ExpiryOfNew(TaskId id, const TaskEntry& task) const {
  const FrameworkEntry& framework = frameworks_[task.framework];
  if (!framework.in_gang() || (framework.max_runtime == 0 && expiry_of_.empty()))
    return ExpiryByLimit(task);
  const auto sibling =
      std::find_if(framework.tasks.rbegin(), framework.tasks.rend(),
                   [&](TaskId other) { return other != id && !framework.marked.contains(other); });
  return sibling == framework.tasks.rend() ? ExpiryByLimit(task) : ExpiryOf(*sibling);
}

}  // namespace fairfill
