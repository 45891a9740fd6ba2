#include "scheduler_core/draft/draft.h"

#include "scheduler_core/cluster/describe.h"
#include "scheduler_core/cluster/job.h"

namespace fairfill {

Draft::Draft(Cluster& cluster, UndoLog& undo, UnixMillis now, const DraftLimits& limits)
    : cluster_(cluster), undo_(undo), now_(now), limits_(limits), check_(cluster) {
  plan_.time = absl::FromUnixMillis(now);
}

Draft Draft::Nested() const {
  Draft nested(cluster_, undo_, now_, limits_);
  nested.work_ = work_;
  nested.is_checked_ = false;
  return nested;
}

void Draft::RevertTo(const Checkpoint& checkpoint) {
  undo_.RevertTo(checkpoint.undo_steps, cluster_);
  plan_.changes.resize(checkpoint.changes);
  plan_.evictions = checkpoint.evictions;
  work_ = checkpoint.work;
  check_.RevertTo(checkpoint.check);
}

// Comes before the change itself, so that it is undone after it.
void Draft::KeepTimes(FrameworkSlot slot) {
  undo_.Push([slot, times = cluster_.framework(slot).times()](Cluster& cluster) {
    cluster.SetTimes(slot, times);
  });
}

void Draft::KeepExpiry(TaskId id) {
  undo_.Push(
      [id, expiry = cluster_.ExpiryOf(id)](Cluster& cluster) { cluster.SetExpiry(id, expiry); });
}

void Draft::KeepPast(FrameworkSlot slot) {
  undo_.Push([slot, past = cluster_.framework(slot).past](Cluster& cluster) {
    cluster.SetPast(slot, past);
  });
}

void Draft::KeepQueuePast(QueueSlot slot) {
  undo_.Push(
      [slot, past = cluster_.queue(slot).past](Cluster& cluster) { cluster.SetPast(slot, past); });
}

void Draft::AdvancePastUse(QueueSlot slot) {
  if (cluster_.queues().usage_half_life() == 0 || slot == kNoSlot ||
      cluster_.queue(slot).past.own_use.time >= now_)
    return;
  for (QueueSlot above = slot; above != kNoSlot; above = cluster_.queue(above).parent)
    KeepQueuePast(above);
  cluster_.AdvancePastUse(slot, now_);
}

void Draft::SetUsageHalfLife(UnixMillis half_life) {
  for (const auto& [name, slot] : cluster_.queues().in_order()) KeepQueuePast(slot);
  undo_.Push([old = cluster_.queues().usage_half_life()](Cluster& cluster) {
    cluster.SetUsageHalfLife(old, 0);
  });
  cluster_.SetUsageHalfLife(half_life, now_);
  plan_.changes.emplace_back(
      UsageHalfLifeSet{half_life == 0 ? absl::InfiniteDuration() : absl::Milliseconds(half_life)});
}

void Draft::PutQueue(Queue queue) {
  const auto spec = std::make_shared<const Queue>(std::move(queue));
  const QueueSlot slot = cluster_.queues().Find(spec->name);
  const auto old = slot == kNoSlot ? nullptr : cluster_.queue(slot).spec;
  undo_.Push([old, spec](Cluster& cluster) {
    old ? cluster.PutQueue(old) : cluster.RemoveQueue(cluster.queues().Find(spec->name));
  });
  cluster_.PutQueue(spec);
  plan_.changes.emplace_back(QueuePut{spec});
}

void Draft::RemoveQueue(QueueSlot slot) {
  const auto old = cluster_.queue(slot).spec;
  KeepQueuePast(slot);
  undo_.Push([old](Cluster& cluster) { cluster.PutQueue(old); });
  cluster_.RemoveQueue(slot);
  plan_.changes.emplace_back(QueueRemoved{old->name});
}

void Draft::ChangeWindows(const std::vector<Window>& puts,
                          const std::vector<std::string>& removals) {
  if (puts.empty() && removals.empty()) return;
  undo_.Push([](Cluster& cluster) { cluster.AdvanceCalendar(cluster.calendar().now()); });
  const auto keep = [&](const std::string& name) {
    const WindowEntry* found = cluster_.calendar().Find(name);
    undo_.Push([name, old = found == nullptr ? nullptr : found->spec](Cluster& cluster) {
      old ? cluster.PutWindow(old) : cluster.RemoveWindow(name);
    });
  };
  for (const std::string& name : removals) {
    keep(name);
    cluster_.RemoveWindow(name);
    plan_.changes.emplace_back(WindowRemoved{name});
  }
  for (const Window& window : puts) {
    keep(window.name);
    const auto spec = std::make_shared<const Window>(window);
    cluster_.PutWindow(spec);
    plan_.changes.emplace_back(WindowPut{spec});
  }
  cluster_.AdvanceCalendar(now_);
}

void Draft::PutServer(Server server) {
  const auto spec = std::make_shared<const Server>(std::move(server));
  const ServerSlot slot = cluster_.servers().Find(spec->name);
  const auto old = slot == kNoSlot ? nullptr : cluster_.server(slot).spec;
  undo_.Push([old, spec](Cluster& cluster) {
    old ? cluster.PutServer(old) : cluster.RemoveServer(cluster.servers().Find(spec->name));
  });
  cluster_.PutServer(spec);
  plan_.changes.emplace_back(ServerPut{spec});
}

void Draft::PutFramework(Framework framework) {
  const auto spec = std::make_shared<const Framework>(std::move(framework));
  const FrameworkSlot slot = cluster_.frameworks().Find(spec->name);
  const auto old = slot == kNoSlot ? nullptr : cluster_.framework(slot).spec;
  if (old) KeepTimes(slot);
  if (old && old->max_runtime != spec->max_runtime) {
    for (const TaskId id : cluster_.framework(slot).tasks) KeepExpiry(id);
  }
  if (old && old->queue != spec->queue) {
    AdvancePastUse(cluster_.framework(slot).queue);
    AdvancePastUse(cluster_.queues().Find(spec->queue));
  }
  if (std::optional<DemandMix::Undo> learned = cluster_.LearnDemand(spec))
    undo_.Push([undo = *std::move(learned)](Cluster& cluster) { cluster.UnlearnDemand(undo); });
  undo_.Push([old, spec](Cluster& cluster) {
    old ? cluster.PutFramework(old, 0)
        : cluster.RemoveFramework(cluster.frameworks().Find(spec->name));
  });
  cluster_.PutFramework(spec, now_);
  plan_.changes.emplace_back(FrameworkPut{spec});
}

void Draft::RemoveServer(ServerSlot slot) {
  const auto old = cluster_.server(slot).spec;
  undo_.Push([old](Cluster& cluster) { cluster.PutServer(old); });
  cluster_.RemoveServer(slot);
  plan_.changes.emplace_back(ServerRemoved{old->name});
}

void Draft::RemoveFramework(FrameworkSlot slot) {
  const auto old = cluster_.framework(slot).spec;
  const bool expired = cluster_.framework(slot).lease_expired;
  KeepPast(slot);
  undo_.Push([old, slot, expired](Cluster& cluster) {
    cluster.PutFramework(old, 0);
    cluster.SetLeaseExpired(slot, expired, 0);
  });
  cluster_.RemoveFramework(slot);
  plan_.changes.emplace_back(FrameworkRemoved{old->name});
}

void Draft::AddTasks(const Assignment& tasks, bool adopted) {
  const TaskId first = cluster_.next_task_id();
  const FrameworkEntry& framework = cluster_.framework(tasks.framework);
  if (records_grants_) {
    AdvancePastUse(framework.queue);
    AdvancePastUse(cluster_.QueueThatKeeps(tasks.server));
    // A step that holds the times too needs memory of its own, so they are kept only if they
    // change.
    if (framework.past.wait_since != now_ || !framework.is_staying() ||
        framework.task_count + tasks.tasks > framework.max_tasks || framework.lease_expired)
      KeepTimes(tasks.framework);
    undo_.Push([first](Cluster& cluster) {
      const FrameworkSlot owner = cluster.tasks().at(first).framework;
      const FrameworkTimes times = cluster.framework(owner).times();
      for (TaskId id = cluster.next_task_id(); id > first; --id) cluster.RemoveTask(id - 1, 0);
      cluster.SetNextTaskId(first);
      cluster.SetTimes(owner, times);
    });
    // The server's name is needed last, and is seldom in the cache.
    __builtin_prefetch(cluster_.server(tasks.server).spec.get());
  }
  // A plan that has come this far will likely spend its budget. Growing to that in steps is slow.
  constexpr std::size_t kLongPlan = 4096;
  if (plan_.changes.size() == kLongPlan) {
    plan_.changes.reserve(kLongPlan +
                          std::min(limits_.work, work::kDefaultBudget) /
                              work::OfGrant(cluster_, {tasks.framework, tasks.server, 1}));
  }
  const Units none;
  for (std::int64_t i = 0; i < tasks.tasks; ++i) {
    const Units& units = tasks.units.empty() ? none : tasks.units[i];
    cluster_.AddTask(first + i, {tasks.framework, tasks.server, now_}, units);
    if (!records_grants_) continue;
    plan_.changes.emplace_back(
        TaskGranted{first + i, framework.name(), cluster_.server(tasks.server).name(),
                    units.empty() ? Devices() : Describe(cluster_, units), adopted});
  }
  if (records_grants_) work_ += work::OfGrant(cluster_, tasks);
}

void Draft::Grant(std::span<const Assignment> grant, RoomSource source) {
  if (is_checked_) check_.BeforeGrantOfAll(grant);
  for (Assignment tasks : grant) {
    const Room& room = cluster_.server(tasks.server).room.available();
    if (room.has_devices() && tasks.units.empty())
      Room(room).Place(cluster_.DemandOf(tasks.framework), tasks);
    if (is_checked_) check_.BeforeGrant(tasks, source);
    AddTasks(tasks, /*adopted=*/false);
  }
}

void Draft::Adopt(FrameworkSlot framework, ServerSlot server, const Units& units) {
  Assignment task = {framework, server, 1};
  if (!units.empty()) task.units = {units};
  AddTasks(task, /*adopted=*/true);
}

void Draft::SetUnits(TaskId id, const Units& units) {
  undo_.Push([id, old = cluster_.UnitsOf(id)](Cluster& cluster) { cluster.SetUnits(id, old); });
  cluster_.SetUnits(id, units);
  plan_.changes.emplace_back(TaskUpdated{std::make_shared<const Task>(Describe(cluster_, id))});
}

void Draft::Release(TaskId id, bool completed) {
  const FrameworkSlot slot = cluster_.tasks().at(id).framework;
  const FrameworkEntry& framework = cluster_.framework(slot);
  if (completed || framework.past.history.last_end != now_ ||
      cluster_.queue(framework.queue).past.history.last_end != now_) {
    KeepPast(slot);
    KeepQueuePast(framework.queue);
    cluster_.RecordRelease(id, completed, now_);
  }
  End(id, EndReason::kReleased);
  std::get<TaskEnded>(plan_.changes.back()).completed = completed;
}

void Draft::End(TaskId id, const Eviction& why) {
  const TaskEntry task = cluster_.tasks().at(id);
  plan_.changes.emplace_back(TaskEnded{id, cluster_.framework(task.framework).name(),
                                       cluster_.server(task.server).name(), why.reason,
                                       why.for_framework, /*completed=*/false, why.ground});
  AdvancePastUse(cluster_.framework(task.framework).queue);
  AdvancePastUse(cluster_.QueueThatKeeps(task.server));
  KeepTimes(task.framework);
  if (!cluster_.expiries().empty() || cluster_.framework(task.framework).max_runtime > 0)
    KeepExpiry(id);
  if (const auto mark = cluster_.marks().find(id); mark != cluster_.marks().end()) {
    undo_.Push([id, eviction = mark->second](Cluster& cluster) { cluster.SetMark(id, eviction); });
  }
  undo_.Push([id, task, units = cluster_.UnitsOf(id)](Cluster& cluster) {
    cluster.AddTask(id, task, units);
  });
  cluster_.RemoveTask(id, now_);
}

void Draft::Evict(TaskId id, Eviction why) {
  if (is_checked_) check_.BeforeEviction(id, now_);
  work_ += work::OfEviction(cluster_, id, why.for_framework.size());
  ++plan_.evictions;
  const absl::Duration grace =
      cluster_.framework(cluster_.tasks().at(id).framework).spec->grace_period;
  if (grace == absl::ZeroDuration()) return End(id, why);
  why.deadline = plan_.time + grace;
  SetMark(id, why);
}

void Draft::Revive(TaskId id, const TaskEntry& task, const Units& units) {
  KeepTimes(task.framework);
  undo_.Push([id](Cluster& cluster) { cluster.RemoveTask(id, 0); });
  cluster_.AddTask(id, task, units);
}

void Draft::Spare(TaskId id) {
  if (is_checked_) check_.BeforeSparing(id);
  SetMark(id, std::nullopt);
}

void Draft::Stop(TaskId id, absl::Duration grace_period) {
  const auto mark = cluster_.marks().find(id);
  Eviction why = mark == cluster_.marks().end() ? Eviction{EndReason::kReleased} : mark->second;
  // An owner cannot put off a time limit or a window.
  const bool is_fixed = why.reason == EndReason::kTimeLimit || why.reason == EndReason::kWindow;
  why.deadline =
      std::min(plan_.time + grace_period, is_fixed ? why.deadline : absl::InfiniteFuture());
  why.stopping = true;
  SetMark(id, why);
}

void Draft::Expire(TaskId id) {
  work_ += work::OfEviction(cluster_, id);
  Eviction why = {.reason = EndReason::kTimeLimit, .stopping = true};
  why.deadline =
      plan_.time + cluster_.framework(cluster_.tasks().at(id).framework).spec->grace_period;
  if (const auto mark = cluster_.marks().find(id); mark != cluster_.marks().end()) {
    why.deadline = std::min(why.deadline, mark->second.deadline);
  } else {
    ++plan_.evictions;
  }
  why.deadline <= plan_.time ? End(id, why) : SetMark(id, why);
}

void Draft::SetLimitHolds(LimitHolds holds) {
  if (holds == cluster_.limit_holds()) return;
  undo_.Push([old = cluster_.limit_holds()](Cluster& cluster) { cluster.SetLimitHolds(old); });
  cluster_.SetLimitHolds(std::move(holds));
}

void Draft::SetMark(TaskId id, const std::optional<Eviction>& eviction) {
  Task task = Describe(cluster_, id);
  undo_.Push([id, old = task.eviction](Cluster& cluster) { cluster.SetMark(id, old); });
  cluster_.SetMark(id, eviction);
  task.eviction = eviction;
  plan_.changes.emplace_back(TaskMarked{std::make_shared<const Task>(std::move(task))});
}

void Draft::Reserve(const Assignment& tasks, ReservationKind kind) {
  const Assignment old = cluster_.ReservedFor(tasks.framework, tasks.server, kind);
  if (tasks == old) return;
  if (is_checked_ && kind == ReservationKind::kHandover) check_.BeforePromise(tasks, old);
  if (!cluster_.charges_idle_room()) {
    undo_.Push([](Cluster& cluster) { cluster.SetChargesIdleRoom(false); });
    cluster_.SetChargesIdleRoom(true);
  }
  if (kind == ReservationKind::kHoldBack) AdvancePastUse(cluster_.framework(tasks.framework).queue);
  undo_.Push([old, kind](Cluster& cluster) { cluster.SetReservation(old, kind); });
  cluster_.SetReservation(tasks, kind);
  plan_.changes.emplace_back(ReservationPut{Describe(cluster_, tasks, kind)});
  if (tasks.tasks > old.tasks) work_ += work::OfGrant(cluster_, {tasks.framework, tasks.server, 1});
}

void Draft::DropReservations(FrameworkSlot framework, ReservationKind kind) {
  for (const Assignment& reserved : cluster_.ReservationsOf(framework, kind))
    Reserve({framework, reserved.server}, kind);
}

void Draft::DropJobReservations(FrameworkSlot member, ReservationKind kind) {
  for (const FrameworkSlot slot : MembersOf(cluster_, member)) DropReservations(slot, kind);
}

void Draft::SetLeaseExpired(FrameworkSlot slot, bool expired) {
  KeepTimes(slot);
  undo_.Push([slot, expired](Cluster& cluster) { cluster.SetLeaseExpired(slot, !expired, 0); });
  cluster_.SetLeaseExpired(slot, expired, now_);
  plan_.changes.emplace_back(LeaseChanged{cluster_.framework(slot).name(), expired});
}

bool Draft::PauseIfSpent(std::size_t next_step) {
  // An empty plan takes the next step however large it is, or no call would ever make progress.
  if (work_ == 0 || work_ + next_step < limits_.work) return false;
  plan_.more = true;
  return true;
}

}  // namespace fairfill
