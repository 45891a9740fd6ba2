// Random commands, with every promise checked after each.

#include <set>

#include "scheduler_core/cluster/describe.h"
#include "scheduler_core/cluster/replay.h"
#include "scheduler_core/report/reporter.h"
#include "tests/core/planner_checks.h"
#include "tests/support/random_cluster.h"

namespace fairfill::test {
namespace {

// Summed from the tasks, without the cluster's own bookkeeping.
bool HasRoomFor(const Cluster& cluster, const std::string& server, const Resources& demand,
                bool count_marked) {
  const ServerSlot slot = cluster.servers().Find(server);
  Resources room = cluster.server(slot).spec->capacity;
  for (const auto& [id, task] : cluster.tasks()) {
    if (task.server != slot || (!count_marked && cluster.marks().contains(id))) continue;
    for (const auto& [name, amount] : cluster.framework(task.framework).spec->demand)
      room[name] -= amount;
  }
  for (const ReservedTasks& reserved : cluster.server(slot).room.reservations()) {
    if (count_marked || reserved.kind != ReservationKind::kHandover) continue;
    for (const auto& [name, amount] : cluster.framework(reserved.framework).spec->demand) {
      room[name] -= amount * reserved.tasks;
    }
  }
  return std::all_of(demand.begin(), demand.end(),
                     [&](const auto& need) { return room[need.first] >= need.second; });
}

// From the tasks and the queues' own words.
void CheckLimitsAndCards(const Cluster& cluster, const TaskGranted& grant) {
  const Framework& framework = *FrameworkNamed(cluster, grant.framework).spec;
  for (const auto& [path, slot] : cluster.queues().in_order()) {
    const auto lies_in = [&, &queue = path](const Framework& other) {
      return other.queue == queue || other.queue.starts_with(queue + "/");
    };
    if (const auto most = cluster.queue(slot).spec->max_tasks; most && lies_in(framework)) {
      const auto is_inside = [&](const auto& task) {
        return lies_in(*cluster.framework(task.second.framework).spec);
      };
      EXPECT_LT(std::count_if(cluster.tasks().begin(), cluster.tasks().end(), is_inside), *most)
          << path << " passes its max_tasks";
    }
    for (const auto& [resource, limit] : cluster.queue(slot).spec->limit) {
      if (!lies_in(framework) || !framework.demand.contains(resource)) continue;
      MilliTotal held = framework.demand.at(resource);
      for (const auto& [id, task] : cluster.tasks()) {
        const Framework& other = *cluster.framework(task.framework).spec;
        if (lies_in(other) && other.demand.contains(resource)) held += other.demand.at(resource);
      }
      EXPECT_TRUE(held <= limit) << path << " passes its limit";
    }
  }
  const ServerEntry& server = cluster.server(cluster.servers().Find(grant.server));
  if (server.spec->devices.empty() || !framework.demand.contains("card")) return;
  const Milli demand = framework.demand.at("card");
  ASSERT_TRUE(grant.devices.contains("card"));
  EXPECT_EQ(std::ssize(grant.devices.at("card")), (demand + 999) / 1000);
  for (const int card : grant.devices.at("card")) {
    Milli use = std::min<Milli>(demand, 1000);
    for (const OwnedTask& task : server.tasks) {
      const std::vector<int> cards = Describe(cluster, TaskId{task.id}).devices["card"];
      if (std::count(cards.begin(), cards.end(), card) > 0)
        use += std::min<Milli>(cluster.framework(task.framework).spec->demand.at("card"), 1000);
    }
    EXPECT_LE(use, card < server.spec->capacity.at("card") / 1000 ? 1000 : 0) << "card " << card;
  }
}

// The random windows list their servers.
bool Shuts(const Window& window, const Framework& framework, const std::string& server) {
  return (window.servers.empty() || std::ranges::count(window.servers, server) > 0) &&
         (window.queue.empty() || !(framework.queue + "/").starts_with(window.queue + "/"));
}

void CheckWindows(const Cluster& cluster, const Framework& framework, const std::string& server,
                  absl::Time now) {
  absl::Duration runtime = framework.max_runtime;
  for (const Queue& queue : SpecOf(cluster).queues) {
    if (queue.max_runtime == absl::ZeroDuration() || framework.endless ||
        !(framework.queue + "/").starts_with(queue.name + "/"))
      continue;
    runtime =
        runtime == absl::ZeroDuration() ? queue.max_runtime : std::min(runtime, queue.max_runtime);
  }
  if (runtime == absl::ZeroDuration())
    runtime = std::max(framework.expected_runtime, absl::Milliseconds(1));
  for (const WindowEntry& entry : cluster.calendar().windows()) {
    const Window& window = *entry.spec;
    EXPECT_TRUE(!Shuts(window, framework, server) || window.end_time <= now ||
                now + runtime + framework.grace_period <= window.start_time)
        << window.name;
  }
}

void CheckGrant(const Cluster& cluster, const TaskGranted& grant, absl::Time now) {
  const FrameworkEntry& entry = FrameworkNamed(cluster, grant.framework);
  const Framework& framework = *entry.spec;
  const Server& server = *cluster.server(cluster.servers().Find(grant.server)).spec;
  EXPECT_TRUE(HasRoomFor(cluster, grant.server, framework.demand, true)) << "overbooked";
  EXPECT_TRUE(PlacementRule(framework).Admits(server));
  EXPECT_EQ(server.state, ServerState::kActive);
  EXPECT_FALSE(entry.lease_expired);
  EXPECT_TRUE(SelectorsAllow(SpecOf(cluster), framework, server));
  const auto is_stopping = [&](TaskId id) { return cluster.marks().at(id).stopping; };
  EXPECT_LT(std::ssize(entry.tasks) - std::ranges::count_if(entry.marked, is_stopping),
            framework.max_tasks.value_or(kUnlimited));
  EXPECT_LT((AllocationOf(cluster)[{grant.framework, grant.server}]),
            framework.max_per_server.value_or(kUnlimited));
  CheckLimitsAndCards(cluster, grant);
  CheckWindows(cluster, framework, grant.server, now);
}

// A plan does not say where one grant ends and the next begins. So the tasks that one job gets in a
// row must divide, in some way, into grants that each obey the rules. Returns how many those are.
std::size_t CheckTopology(const Cluster& cluster, std::span<const Change> changes) {
  const ClusterSpec spec = SpecOf(cluster);
  std::vector<TaskAt> tasks = RunningIn(spec, cluster);
  const std::size_t running = tasks.size();
  for (const Change& change : changes) {
    const auto* grant = std::get_if<TaskGranted>(&change);
    if (grant == nullptr || grant->adopted) break;
    const TaskAt task = TaskIn(spec, grant->framework, grant->server);
    const Framework& first = tasks.size() == running ? *task.framework : *tasks[running].framework;
    if (task.framework != &first && (first.gang.empty() || task.framework->gang != first.gang ||
                                     task.framework->queue != first.queue))
      break;
    tasks.push_back(task);
  }
  std::vector<std::size_t> sound_ends = {running};
  for (std::size_t end = running + 1; end <= tasks.size(); ++end) {
    const auto is_sound_from = [&](std::size_t begin) {
      return RuleBrokenBy(spec, std::span(tasks).first(begin),
                          std::span(tasks).subspan(begin, end - begin))
          .empty();
    };
    if (std::any_of(sound_ends.rbegin(), sound_ends.rend(), is_sound_from))
      sound_ends.push_back(end);
  }
  EXPECT_EQ(sound_ends.back(), tasks.size())
      << tasks.back().framework->name << " breaks "
      << RuleBrokenBy(spec, std::span(tasks).first(running), std::span(tasks).subspan(running));
  return tasks.size() - running;
}

// Before one more of the owner's tasks is evicted. `going` has the owner of each task that this
// plan has evicted without a grace period.
void CheckBudget(const Cluster& cluster, const Framework& owner, std::vector<std::string> going) {
  const auto shares_it = [&](const Framework& other) {
    return other.name == owner.name ||
           (!owner.eviction_budget.empty() && other.eviction_budget == owner.eviction_budget);
  };
  for (const auto& [id, mark] : cluster.marks()) going.push_back(Describe(cluster, id).framework);
  const auto tasks = std::ranges::count_if(going, [&](const std::string& name) {
    return shares_it(*FrameworkNamed(cluster, name).spec);
  });
  for (const Framework& other : SpecOf(cluster).frameworks)
    EXPECT_TRUE(!shares_it(other) || tasks < other.max_evicting.value_or(kUnlimited)) << owner.name;
}

bool HasHardRule(const Framework& framework, TopologyRuleKind kind) {
  return std::ranges::any_of(framework.topology, [&](const TopologyRule& rule) {
    return rule.rule == kind && !rule.soft;
  });
}

bool HasQueueOrPriority(const Cluster& cluster) {
  return std::ranges::any_of(SpecOf(cluster).frameworks, [](const Framework& framework) {
    return !framework.queue.empty() || framework.priority != 0;
  });
}

// The task that a change revokes, if it does.
std::optional<Task> Revoked(const Cluster& cluster, const Change& change) {
  if (const auto* mark = std::get_if<TaskMarked>(&change);
      mark != nullptr && mark->task->eviction && !mark->task->eviction->stopping)
    return *mark->task;
  const auto* end = std::get_if<TaskEnded>(&change);
  if (end == nullptr || !IsEviction(end->reason) || end->reason == EndReason::kTimeLimit ||
      cluster.marks().contains(end->id))
    return std::nullopt;
  Task task = Describe(cluster, end->id);
  task.eviction = {end->reason, end->for_framework};
  return task;
}

class Churn : public testing::TestWithParam<std::string> {
 protected:
  // A framework's first task joins its gang's run if there is one, and otherwise begins one.
  void NoteStart(const TaskGranted& grant, absl::Time start) {
    const Framework& framework = *FrameworkNamed(*replica_, grant.framework).spec;
    for (const auto& [id, task] : replica_->tasks()) {
      const Framework& other = *replica_->framework(task.framework).spec;
      if (replica_->marks().contains(id)) continue;
      if (&other == &framework) return;
      if (!other.gang.empty() && other.gang == framework.gang && other.queue == framework.queue)
        start = std::min(start, job_starts_.at(other.name));
    }
    job_starts_[framework.name] = start;
  }

  // Applies a plan to the replica one change at a time, and returns the tasks that it revokes.
  std::vector<Task> Follow(const Plan& plan) {
    std::vector<Task> revoked;
    std::vector<std::string> ended;
    std::size_t judged = 0;
    for (const Change& change : plan.changes) {
      const std::size_t position = &change - plan.changes.data();
      if (has_topology_ && position >= judged && std::holds_alternative<TaskGranted>(change))
        judged = position + CheckTopology(*replica_, std::span(plan.changes).subspan(position));
      if (const auto* grant = std::get_if<TaskGranted>(&change);
          grant != nullptr && !grant->adopted)
        CheckGrant(*replica_, *grant, plan.time);
      if (const auto* end = std::get_if<TaskEnded>(&change)) ++ends_[end->reason];
      if (const auto* grant = std::get_if<TaskGranted>(&change)) NoteStart(*grant, plan.time);
      if (const std::optional<Task> task = Revoked(*replica_, change)) {
        const Framework& owner = *FrameworkNamed(*replica_, task->framework).spec;
        EXPECT_TRUE(owner.preemptible);
        const bool is_gang = owner.min_tasks > 1 || !owner.gang.empty() || owner.evict_whole;
        EXPECT_GE(plan.time - (is_gang ? job_starts_.at(owner.name) : task->start_time),
                  owner.min_runtime);
        EXPECT_EQ(std::holds_alternative<TaskMarked>(change),
                  owner.grace_period > absl::ZeroDuration());
        CheckBudget(*replica_, owner, ended);
        if (owner.grace_period == absl::ZeroDuration()) ended.push_back(owner.name);
        const EndReason reason = task->eviction->reason;
        EXPECT_TRUE(owner.repairable || owner.evict_whole || !owner.gang.empty() ||
                    (reason != EndReason::kConstraint && reason != EndReason::kOverfull));
        revoked.push_back(*task);
      }
      EXPECT_EQ(Replay(change, plan.time, *replica_), absl::OkStatus());
    }
    return revoked;
  }

  void CheckGangs(const Cluster& before, const Command& command) const {
    const auto* reallocate = std::get_if<Reallocate>(&command);
    if (reallocate == nullptr && !std::holds_alternative<Allocate>(command)) return;
    for (const auto& [name, slot] : replica_->frameworks().in_order()) {
      const FrameworkEntry& gang = replica_->framework(slot);
      const FrameworkEntry& old = FrameworkNamed(before, name);
      if (gang.min_tasks <= 1) continue;
      if (old.task_count == 0 && old.promised == 0) {
        EXPECT_TRUE(gang.task_count == 0 || gang.task_count >= gang.min_tasks) << name;
      }
      const bool may_stop = reallocate != nullptr && reallocate->mode == ReallocateMode::kFull;
      const bool may_go_whole =
          reallocate != nullptr && (reallocate->evict_gangs || HasQueueOrPriority(before) ||
                                    gang.gang != kNoSlot || gang.spec->evict_whole);
      if (may_go_whole && gang.settled() == 0) continue;
      if (may_stop && gang.settled() == 0) continue;
      // Other jobs' tasks can close the server that it was promised.
      if (old.promised > 0 && (HasHardRule(*gang.spec, TopologyRuleKind::kSpread) ||
                               HasHardRule(*gang.spec, TopologyRuleKind::kNear)))
        continue;
      if (old.settled() >= gang.min_tasks) {
        EXPECT_GE(gang.settled(), gang.min_tasks) << name;
      }
    }
  }

  bool WentWithItsGang(const Cluster& before, const Task& task) const {
    const FrameworkSlot slot = before.frameworks().Find(task.framework);
    for (const FrameworkSlot member : MembersOf(before, slot)) {
      for (const TaskId id : before.framework(member).tasks) {
        if (replica_->tasks().contains(id) && !replica_->marks().contains(id)) return false;
      }
    }
    return before.framework(slot).in_gang();
  }

  void CheckWholeJobs(const Cluster& before, const std::vector<Task>& revoked) const {
    for (const Task& task : revoked) {
      const FrameworkSlot slot = before.frameworks().Find(task.framework);
      if (!FrameworkNamed(*replica_, task.framework).spec->evict_whole || slot == kNoSlot) continue;
      for (const TaskId id : before.framework(slot).tasks)
        EXPECT_TRUE(!replica_->tasks().contains(id) || replica_->marks().contains(id)) << id;
    }
  }

  bool IsUnderALimit(const Task& task) const {
    const std::string path = FrameworkNamed(*replica_, task.framework).spec->queue + "/";
    return std::ranges::any_of(SpecOf(*replica_).queues, [&](const Queue& queue) {
      return path.starts_with(queue.name + "/") && (!queue.limit.empty() || queue.max_tasks);
    });
  }

  bool MayBeInTheWay(const Task& task) const {
    const auto keeps_apart = [&](const std::string& name) {
      return !name.empty() &&
             HasHardRule(*FrameworkNamed(*replica_, name).spec, TopologyRuleKind::kApart);
    };
    return keeps_apart(task.framework) || keeps_apart(task.eviction->for_framework);
  }

  void CheckNoneNeedless(const Cluster& before, const std::vector<Task>& revoked,
                         const Plan& plan) const {
    std::set<std::pair<std::string, std::string>> starts;
    for (const Change& change : plan.changes) {
      if (const auto* grant = std::get_if<TaskGranted>(&change))
        starts.emplace(grant->framework, grant->server);
      if (const auto* put = std::get_if<ReservationPut>(&change);
          put != nullptr && put->reservation.tasks > 0) {
        starts.emplace(put->reservation.framework, put->reservation.server);
      }
    }
    for (const Task& task : revoked) {
      // Tasks also go with their gang, for their place under a limit, or to be apart.
      if (task.eviction->reason != EndReason::kFairness || MayBeInTheWay(task) ||
          IsUnderALimit(task) || WentWithItsGang(before, task)) {
        continue;
      }
      EXPECT_TRUE(starts.contains({task.eviction->for_framework, task.server})) << task.id;
      const Resources& demand = FrameworkNamed(*replica_, task.framework).spec->demand;
      EXPECT_FALSE(task.devices.empty() && HasRoomFor(*replica_, task.server, demand, false))
          << task.id << " could stay";
    }
  }

  // Under these two rules, one grant of a plan may rest on another, which the plan then cannot take
  // away. A second call can, since the rules bind only at placement. Settling shows that this ends.
  bool HasOpenedServers(const Plan& plan) const {
    return std::ranges::any_of(plan.changes, [&](const Change& change) {
      const auto* grant = std::get_if<TaskGranted>(&change);
      if (grant == nullptr) return false;
      const Framework& framework = *FrameworkNamed(*replica_, grant->framework).spec;
      return HasHardRule(framework, TopologyRuleKind::kSpread) ||
             HasHardRule(framework, TopologyRuleKind::kNear);
    });
  }

  Explanation Explain(FrameworkSlot slot, absl::Time now) const {
    replica_->AdvanceCalendar(absl::ToUnixMillis(now));
    return Reporter(*replica_, {.hold_back_after = hold_back_after_}).Explain(slot, now);
  }

  void CheckExplanations(absl::Time now) const {
    for (const auto& [name, slot] : replica_->frameworks().in_order()) {
      std::size_t servers = 0;
      for (const ObstacleCount& count : Explain(slot, now).obstacles) servers += count.servers;
      EXPECT_EQ(servers, replica_->servers().size());
    }
  }

  void Step(Planner& planner, const Command& command, absl::Time now) {
    const Cluster before = *replica_;
    const absl::StatusOr<Plan> dry_run = planner.Execute(command, now);
    const std::string predicted = Dump(planner.cluster());
    planner.RevertTo(0);
    ASSERT_EQ(Dump(planner.cluster()), Dump(before));
    const absl::StatusOr<Plan> plan = planner.Execute(command, now);
    planner.Confirm();
    ASSERT_EQ(plan.status(), dry_run.status());
    ASSERT_FALSE(absl::IsInternal(plan.status())) << plan.status();
    ASSERT_EQ(Dump(planner.cluster()), predicted);
    if (!plan.ok()) return;

    const std::vector<Task> revoked = Follow(*plan);
    ASSERT_EQ(Dump(*replica_), predicted);
    for (const Task& task : revoked)
      EXPECT_LT(task.id, before.next_task_id()) << "it was granted too";
    CheckGangs(before, command);
    CheckWholeJobs(before, revoked);
    CheckExplanations(now);
    if (std::holds_alternative<Allocate>(command)) {
      EXPECT_TRUE(revoked.empty());
      for (const auto& [name, slot] : replica_->frameworks().in_order()) {
        EXPECT_NE(Explain(slot, now).verdict, Verdict::kFitsNow) << name;
      }
    }
    const auto* reallocate = std::get_if<Reallocate>(&command);
    if (reallocate == nullptr) return;
    EXPECT_LE(std::ssize(revoked), reallocate->max_evictions.value_or(kUnlimited));
    if (reallocate->mode != ReallocateMode::kMinimal) return;
    CheckNoneNeedless(before, revoked, *plan);
    evictions_ += revoked.size();
    // A task without a grace period counts against its budget only within the call that ends it.
    const auto frees_a_budget = [&](const Task& task) {
      const Framework& owner = *FrameworkNamed(*replica_, task.framework).spec;
      return owner.grace_period == absl::ZeroDuration() &&
             (owner.max_evicting || !owner.eviction_budget.empty());
    };
    if (plan->eviction_limit_reached || std::ranges::any_of(revoked, frees_a_budget)) return;
    if (HasOpenedServers(*plan)) return;
    ASSERT_TRUE(planner.Execute(command, now).ok());
    EXPECT_EQ(Dump(planner.cluster()), predicted) << "a second call changed something";
    planner.RevertTo(0);
  }

  // Plans a reallocation on a copy, and carries it out in slices with other commands between them.
  void StepBeside(Planner& planner, const Reallocate& reallocate, RandomCluster& random,
                  const SchedulerOptions& options, absl::Time now) {
    Planner copy(std::make_unique<Cluster>(*replica_), options);
    const Plan planned = copy.Execute(reallocate, now).value();
    const auto proposal = std::make_shared<Proposal>(planned, reallocate.mode, copy.cluster());
    EXPECT_FALSE(planner.CarryOn(proposal, planned.changes.size(), now).value().more);
    ASSERT_EQ(Dump(planner.cluster()), Dump(copy.cluster())) << "undisturbed, it is the very plan";
    planner.RevertTo(0);
    do {
      if (random.OneIn(2)) Step(planner, random.MakeCommand(planner.cluster(), {}), now);
      const Cluster before = *replica_;
      const absl::StatusOr<Plan> slice = planner.CarryOn(proposal, 1 + random.Below(4), now);
      ASSERT_EQ(slice.status(), absl::OkStatus());
      planner.Confirm();
      evictions_beside_ += Follow(*slice).size();
      ASSERT_EQ(Dump(*replica_), Dump(planner.cluster()));
      CheckGangs(before, reallocate);
    } while (proposal->is_under_way());
  }

  // Whatever still runs in a window is leaving, or the window names it.
  void CheckWindowsAreKept(Planner& planner, absl::Time now) {
    Step(planner, Tick{}, now);
    // A budget allows more evictions with each tick, as tasks without a grace period end at once.
    for (std::size_t tasks = 0;
         std::exchange(tasks, replica_->tasks().size()) != replica_->tasks().size();)
      Step(planner, Tick{}, now);
    for (const WindowStatus& status : Reporter(*replica_, {}).DescribeWindows(now)) {
      for (const auto& [id, entry] : replica_->tasks()) {
        const Task task = Describe(*replica_, id);
        const Framework& owner = *replica_->framework(entry.framework).spec;
        if (task.eviction || now + owner.grace_period < status.window->start_time ||
            !Shuts(*status.window, owner, task.server))
          continue;
        ++protected_in_windows_;
        EXPECT_TRUE(std::ranges::any_of(status.stuck,
                                        [&](const StuckTasks& stuck) {
                                          return stuck.framework == task.framework &&
                                                 stuck.server == task.server;
                                        }))
            << "task " << id << " runs in " << status.window->name;
      }
    }
  }

  void Run(std::uint64_t seeds, RandomCluster::Options options, bool beside = false) {
    for (std::uint64_t seed = 0; seed < seeds && !HasFailure(); ++seed) {
      options.timed = seed % 2 == 0;
      RandomCluster random(seed, options);
      SchedulerOptions scheduling = {GetParam(), absl::Seconds(10 * random.Below(3))};
      if (options.queues && random.OneIn(3)) scheduling.usage_half_life = absl::Minutes(1);
      has_topology_ = options.topology;
      hold_back_after_ = scheduling.hold_back_after;
      if (options.topology && random.OneIn(2)) scheduling.topology = {"zone", "rack"};
      Planner planner(std::make_unique<Cluster>(), scheduling);
      replica_ = std::make_unique<Cluster>();
      absl::Time now = absl::FromUnixSeconds(1000);
      Step(planner, Apply{random.MakeSpec()}, now);
      for (int step = 0; step < 60 && !HasFailure(); ++step) {
        now += absl::Seconds(random.Below(4));
        const bool edits_time = has_calendar_ && random.OneIn(5);
        const Command command = edits_time ? random.MakeCalendarEdit(planner.cluster(), now)
                                           : random.MakeCommand(planner.cluster(), {.seed = seed});
        SCOPED_TRACE(testing::Message()
                     << "seed " << seed << ", step " << step << ", command " << command.index());
        const std::string before = Dump(*replica_);
        const auto* reallocate = std::get_if<Reallocate>(&command);
        beside&& reallocate != nullptr ? StepBeside(planner, *reallocate, random, scheduling, now)
                                       : Step(planner, command, now);
        if (has_calendar_) CheckWindowsAreKept(planner, now);
        EXPECT_FALSE(HasFailure()) << "before:\n"
                                   << before << "after:\n"
                                   << Dump(planner.cluster());
      }
    }
  }

  std::unique_ptr<Cluster> replica_;
  std::map<std::string, absl::Time> job_starts_;
  bool has_topology_ = false;
  bool has_calendar_ = false;
  absl::Duration hold_back_after_;
  std::map<EndReason, int> ends_;
  int protected_in_windows_ = 0;
  std::size_t evictions_ = 0;
  std::size_t evictions_beside_ = 0;
};

TEST_P(Churn, KeepsEveryPromise) {
  Run(120, {.frameworks = 6});
  EXPECT_GT(evictions_, 500) << "the commands hardly evict";
}

TEST_P(Churn, KeepsThemWithQueues) {
  Run(40, {.frameworks = 8, .queues = true});
  EXPECT_GT(evictions_, 100) << "the commands hardly evict";
}

TEST_P(Churn, KeepsThemWithJobsAndDevices) {
  Run(20, {.frameworks = 6, .jobs = true, .devices = true});
  Run(20, {.frameworks = 8, .queues = true, .jobs = true, .devices = true});
  EXPECT_GT(evictions_, 50) << "the commands hardly evict";
}

TEST_P(Churn, KeepsThemWhenPlansAreMadeOnACopy) {
  Run(20, {.frameworks = 6}, /*beside=*/true);
  Run(20, {.frameworks = 8, .queues = true, .jobs = true, .devices = true}, /*beside=*/true);
  EXPECT_GT(evictions_beside_, 50) << "the commands hardly evict";
}

TEST_P(Churn, KeepsThemWithTopology) {
  Run(30, {.frameworks = 6, .topology = true});
  Run(20, {.frameworks = 8, .queues = true, .jobs = true, .devices = true, .topology = true});
  Run(10, {.frameworks = 8, .queues = true, .jobs = true, .topology = true}, /*beside=*/true);
  EXPECT_GT(evictions_, 50) << "the commands hardly evict";
}

TEST_P(Churn, KeepsThemWithBudgetsAndSlowEnds) {
  Run(20, {.frameworks = 6, .slow_ends = true});
  Run(10, {.frameworks = 8, .queues = true, .jobs = true, .topology = true, .slow_ends = true});
  Run(10, {.frameworks = 8, .queues = true, .jobs = true, .slow_ends = true}, /*beside=*/true);
  EXPECT_GT(evictions_, 30) << "the commands hardly evict";
}

TEST_P(Churn, KeepsThemWithWindowsAndTimeLimits) {
  has_calendar_ = true;
  Run(12, {.frameworks = 6});
  Run(12, {.frameworks = 8, .queues = true, .jobs = true, .devices = true, .slow_ends = true});
  Run(6, {.frameworks = 8, .queues = true, .jobs = true, .topology = true}, /*beside=*/true);
  EXPECT_GT(ends_[EndReason::kWindow], 50);
  EXPECT_GT(ends_[EndReason::kTimeLimit], 50);
  EXPECT_GT(protected_in_windows_, 0);
}

// The index has 64 servers in a node.
TEST_P(Churn, KeepsThemOnHundredsOfServers) {
  Run(1, {.servers = 260, .frameworks = 8, .jobs = true, .devices = true});
  EXPECT_GT(replica_->next_task_id(), 200);
}

INSTANTIATE_TEST_SUITE_P(EveryPolicy, Churn, testing::ValuesIn(PolicyNames()), TestNameOf);

// With one server and one size of task, a score is tasks ÷ weight under every policy.
TEST(MinimalReallocation, EvictsExactlyWhileTheOwnerScoresHigher) {
  for (const std::string& policy : PolicyNames()) {
    for (std::uint64_t seed = 0; seed < 40; ++seed) {
      RandomCluster random(seed, {});
      const std::int64_t slots = 1 + random.Below(40);
      const Framework a = {"a", {{"cpu", 3000}}, 500 * (1 + random.Below(6))};
      const Framework b = {"b", {{"cpu", 3000}}, 500 * (1 + random.Below(6))};
      Planner planner(std::make_unique<Cluster>(), {policy});
      RunToEnd(planner, Apply{{{{"s", {{"cpu", 3000 * slots}}}}, {a}}});
      RunToEnd(planner, Allocate{});
      RunToEnd(planner, Apply{{{}, {b}}});
      std::int64_t moved = 0;
      while ((slots - moved) * b.weight > (moved + 1) * a.weight) ++moved;
      EXPECT_EQ(std::ssize(RunToEnd(planner, Reallocate{})), 2 * moved) << policy << " " << seed;
    }
  }
}

}  // namespace
}  // namespace fairfill::test
