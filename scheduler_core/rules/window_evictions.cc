#include "scheduler_core/rules/window_evictions.h"

#include "scheduler_core/cluster/job.h"

namespace fairfill {
namespace {

UnixMillis DueTime(const WindowEntry& window, const FrameworkEntry& framework) {
  return window.start - framework.grace_period();
}

// By the name of their job, so that the order does not depend on slots.
absl::btree_map<std::string_view, std::vector<TaskId>> TasksInTheWay(const Cluster& cluster,
                                                                     const WindowEntry& window,
                                                                     AsOf as_of, UnixMillis now) {
  absl::btree_map<std::string_view, std::vector<TaskId>> by_job;
  window.servers.ForEach([&](ServerSlot server) {
    for (const OwnedTask& task : cluster.server(server).tasks) {
      const TaskId id = task.id;
      const FrameworkEntry& owner = cluster.framework(task.framework);
      const UnixMillis due = DueTime(window, owner);
      if ((as_of == AsOf::kNow && now < due) || window.Admits(owner.spec->queue) ||
          owner.marked.contains(id) || cluster.ExpiryOf(id).value_or(kUnlimited) <= due)
        continue;
      by_job[cluster.framework(JobOf(cluster, task.framework)).name()].push_back(id);
    }
  });
  for (auto& [job, ids] : by_job) std::sort(ids.begin(), ids.end());
  return by_job;
}

bool TakesWholeGang(const Cluster& cluster, const std::vector<TaskId>& ids) {
  absl::flat_hash_map<FrameworkSlot, std::int64_t> lost;
  for (const TaskId id : ids) ++lost[cluster.tasks().at(id).framework];
  return std::ranges::any_of(lost, [&](const auto& entry) {
    const FrameworkEntry& member = cluster.framework(entry.first);
    return member.in_gang() && (member.settled() - entry.second < member.gang_minimum() ||
                                EvictsWhole(cluster, entry.first));
  });
}

std::vector<TaskId> StayingTasksOfJob(const Cluster& cluster, FrameworkSlot slot) {
  std::vector<TaskId> ids;
  for (const FrameworkSlot member : MembersOf(cluster, slot)) {
    const FrameworkEntry& framework = cluster.framework(member);
    std::ranges::set_difference(framework.tasks, framework.marked, std::back_inserter(ids));
  }
  return ids;
}

class Judge {
 public:
  Judge(const Cluster& cluster, const WindowEntry& window, UnixMillis now, SpentBudgets spent)
      : cluster_(cluster), window_(window), now_(now), spent_(std::move(spent)) {}

  // `together` must all go if the tasks `there` are to.
  void Decide(std::span<const TaskId> there, std::span<const TaskId> together) {
    const FrameworkEntry& first = cluster_.framework(cluster_.tasks().at(there[0]).framework);
    const UnixMillis time = std::max(now_, DueTime(window_, first));
    std::optional<StuckReason> why;
    std::vector<GroupId> budgets;
    for (auto id = together.begin(); id != together.end() && !why; ++id) {
      const TaskEntry& task = cluster_.tasks().at(*id);
      why = Protection(cluster_, task, time);
      if (!why && EvictionsLeft(cluster_, task.framework, spent_) <= 0)
        why = StuckReason::kMaxEvicting;
      if (const GroupId budget = cluster_.TiesOf(task.framework).budget; budget != kNoSlot)
        ++spent_[budgets.emplace_back(budget)];
    }
    if (!why) {
      going_.insert(going_.end(), together.begin(), together.end());
      return;
    }
    for (const GroupId budget : budgets) --spent_[budget];
    for (const TaskId id : there) {
      const TaskEntry& task = cluster_.tasks().at(id);
      ++staying_[{cluster_.framework(task.framework).name(), cluster_.server(task.server).name(),
                  *why}];
    }
  }

  WindowEvictions Finish() {
    WindowEvictions evictions = {std::move(going_), {}};
    for (const auto& [key, tasks] : staying_)
      evictions.staying.push_back({std::get<0>(key), std::get<1>(key), tasks, std::get<2>(key)});
    return evictions;
  }

 private:
  const Cluster& cluster_;
  const WindowEntry& window_;
  UnixMillis now_;
  SpentBudgets spent_;
  std::vector<TaskId> going_;
  absl::btree_map<std::tuple<std::string, std::string, StuckReason>, std::int64_t> staying_;
};

}  // namespace

bool IsDueToLeave(const Cluster& cluster, TaskId id) {
  const Calendar& calendar = cluster.calendar();
  if (calendar.windows().empty()) return false;
  const TaskEntry& task = cluster.tasks().at(id);
  const FrameworkEntry& owner = cluster.framework(task.framework);
  return calendar.IsInTheWay(owner.spec->queue, task.server, calendar.now(), owner.grace_period());
}

WindowEvictions EvictionsFor(const Cluster& cluster, const WindowEntry& window, AsOf as_of,
                             UnixMillis now, SpentBudgets spent) {
  if (window.end <= now) return {};
  Judge judge(cluster, window, now, std::move(spent));
  for (const auto& [job, ids] : TasksInTheWay(cluster, window, as_of, now)) {
    if (TakesWholeGang(cluster, ids)) {
      judge.Decide(ids, StayingTasksOfJob(cluster, cluster.frameworks().Find(job)));
      continue;
    }
    for (const TaskId& id : ids) judge.Decide({&id, 1}, {&id, 1});
  }
  return judge.Finish();
}

}  // namespace fairfill
