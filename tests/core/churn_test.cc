// Random commands, with every promise checked after each.

#include <set>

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
  for (const ReservedTasks& reserved : cluster.server(slot).reservations) {
    if (count_marked || reserved.kind != ReservationKind::kHandover) continue;
    for (const auto& [name, amount] : cluster.framework(reserved.framework).spec->demand) {
      room[name] -= amount * reserved.tasks;
    }
  }
  return std::all_of(demand.begin(), demand.end(),
                     [&](const auto& need) { return room[need.first] >= need.second; });
}

const FrameworkEntry& FrameworkNamed(const Cluster& cluster, const std::string& name) {
  return cluster.framework(cluster.frameworks().Find(name));
}

void CheckGrant(const Cluster& cluster, const TaskGranted& grant) {
  const FrameworkEntry& entry = FrameworkNamed(cluster, grant.framework);
  const Framework& framework = *entry.spec;
  const Server& server = *cluster.server(cluster.servers().Find(grant.server)).spec;
  EXPECT_TRUE(HasRoomFor(cluster, grant.server, framework.demand, true)) << "overbooked";
  EXPECT_TRUE(PlacementRule(framework).Admits(server));
  EXPECT_EQ(server.state, ServerState::kActive);
  EXPECT_FALSE(entry.lease_expired);
  EXPECT_LT(std::ssize(entry.tasks), framework.max_tasks.value_or(kUnlimited));
  EXPECT_LT((AllocationOf(cluster)[{grant.framework, grant.server}]),
            framework.max_per_server.value_or(kUnlimited));
}

// The task that a change revokes, if it does.
std::optional<Task> Revoked(const Cluster& cluster, const Change& change) {
  if (const auto* mark = std::get_if<TaskMarked>(&change); mark != nullptr && mark->task->eviction)
    return *mark->task;
  const auto* end = std::get_if<TaskEnded>(&change);
  if (end == nullptr || !IsEviction(end->reason) || cluster.marks().contains(end->id))
    return std::nullopt;
  Task task = cluster.Describe(end->id);
  task.eviction = {end->reason, end->for_framework};
  return task;
}

class Churn : public testing::TestWithParam<std::string> {
 protected:
  // Applies a plan to the replica one change at a time, and returns the tasks that it revokes.
  std::vector<Task> Follow(const Plan& plan) {
    std::vector<Task> revoked;
    for (const Change& change : plan.changes) {
      if (const auto* grant = std::get_if<TaskGranted>(&change)) CheckGrant(*replica_, *grant);
      if (const std::optional<Task> task = Revoked(*replica_, change)) {
        const Framework& owner = *FrameworkNamed(*replica_, task->framework).spec;
        EXPECT_TRUE(owner.preemptible);
        EXPECT_GE(plan.time - task->start_time, owner.min_runtime);
        EXPECT_EQ(std::holds_alternative<TaskMarked>(change),
                  owner.grace_period > absl::ZeroDuration());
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
      const bool protects =
          !gang.spec->preemptible || gang.spec->min_runtime > absl::ZeroDuration();
      if ((may_stop && gang.settled() == 0) || (may_stop && protects)) continue;
      if (old.settled() >= gang.min_tasks) {
        EXPECT_GE(gang.settled(), gang.min_tasks) << name;
      }
    }
  }

  void CheckNoneNeedless(const std::vector<Task>& revoked, const Plan& plan) const {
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
      if (task.eviction->reason != EndReason::kFairness) continue;
      EXPECT_TRUE(starts.contains({task.eviction->for_framework, task.server})) << task.id;
      const Resources& demand = FrameworkNamed(*replica_, task.framework).spec->demand;
      EXPECT_FALSE(HasRoomFor(*replica_, task.server, demand, false)) << task.id << " could stay";
    }
  }

  void CheckExplanations() const {
    for (const auto& [name, slot] : replica_->frameworks().in_order()) {
      std::size_t servers = 0;
      for (const ObstacleCount& count : Explain(*replica_, slot).obstacles)
        servers += count.servers;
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
    ASSERT_EQ(Dump(planner.cluster()), predicted);
    if (!plan.ok()) return;

    const std::vector<Task> revoked = Follow(*plan);
    ASSERT_EQ(Dump(*replica_), predicted);
    CheckGangs(before, command);
    CheckExplanations();
    if (std::holds_alternative<Allocate>(command)) {
      EXPECT_TRUE(revoked.empty());
      for (const auto& [name, slot] : replica_->frameworks().in_order()) {
        EXPECT_NE(Explain(*replica_, slot).verdict, Verdict::kFitsNow) << name;
      }
    }
    const auto* reallocate = std::get_if<Reallocate>(&command);
    if (reallocate == nullptr) return;
    EXPECT_LE(std::ssize(revoked), reallocate->max_evictions.value_or(kUnlimited));
    if (reallocate->mode != ReallocateMode::kMinimal) return;
    CheckNoneNeedless(revoked, *plan);
    evictions_ += revoked.size();
    if (plan->eviction_limit_reached) return;
    ASSERT_TRUE(planner.Execute(command, now).ok());
    EXPECT_EQ(Dump(planner.cluster()), predicted) << "a second call changed something";
    planner.RevertTo(0);
  }

  std::unique_ptr<Cluster> replica_;
  std::size_t evictions_ = 0;
};

TEST_P(Churn, KeepsEveryPromise) {
  for (std::uint64_t seed = 0; seed < 120 && !HasFailure(); ++seed) {
    RandomCluster random(seed, {.frameworks = 6, .timed = seed % 2 == 0});
    Planner planner(std::make_unique<Cluster>(), {GetParam(), absl::Seconds(10 * random.Below(3))});
    replica_ = std::make_unique<Cluster>();
    absl::Time now = absl::FromUnixSeconds(1000);
    Step(planner, Apply{random.MakeSpec()}, now);
    for (int step = 0; step < 60 && !HasFailure(); ++step) {
      now += absl::Seconds(random.Below(4));
      const Command command = random.MakeCommand(planner.cluster(), {.seed = seed});
      SCOPED_TRACE(testing::Message()
                   << "seed " << seed << ", step " << step << ", command " << command.index());
      Step(planner, command, now);
    }
  }
  EXPECT_GT(evictions_, 500) << "the commands hardly evict";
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
