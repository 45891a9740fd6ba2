#include "server/api/replies.h"

#include <gmock/gmock.h>

#include "proto_convert/model.h"

namespace fairfill::server {
namespace {

Task MarkedOn(EvictionGround ground, TaskId id) {
  return {id, "marked", "s", absl::UnixEpoch(),
          Eviction{EndReason::kFairness, "g", absl::UnixEpoch(), ground}};
}

TEST(Replies, TasksThatAreEvictedOnDifferentGroundsAreListedApart) {
  const auto ended = [](EvictionGround ground, TaskId id) {
    return TaskEnded{id, "ended", "s", EndReason::kFairness, "g", false, ground};
  };
  Plan plan;
  plan.changes = {
      ended(EvictionGround::kShare, 1),
      ended(EvictionGround::kGuarantee, 2),
      ended(EvictionGround::kShare, 3),
      ended(EvictionGround::kNone, 4),
      TaskMarked{std::make_shared<const Task>(MarkedOn(EvictionGround::kJobPriority, 5))},
      TaskMarked{std::make_shared<const Task>(MarkedOn(EvictionGround::kQueuePriority, 6))}};
  const Cluster cluster;
  v1::ReallocateResponse reply;
  Describe(Outcome{nullptr, plan, cluster, 1}, reply);

  using Group = std::pair<v1::EvictionGround, std::vector<TaskId>>;
  std::vector<Group> groups;
  for (const v1::Placement& each : reply.evictions()) {
    EXPECT_EQ(each.eviction().reason(), v1::END_REASON_FAIRNESS);
    groups.emplace_back(each.eviction().ground(),
                        std::vector<TaskId>(each.task_ids().begin(), each.task_ids().end()));
  }
  EXPECT_THAT(groups, testing::ElementsAre(Group{v1::EVICTION_GROUND_UNSPECIFIED, {4}},
                                           Group{v1::EVICTION_GROUND_GUARANTEE, {2}},
                                           Group{v1::EVICTION_GROUND_SHARE, {1, 3}},
                                           Group{v1::EVICTION_GROUND_QUEUE_PRIORITY, {6}},
                                           Group{v1::EVICTION_GROUND_JOB_PRIORITY, {5}}));
}

TEST(Replies, AMarkedTaskHasItsGround) {
  v1::Task task;
  ToProto(MarkedOn(EvictionGround::kGuarantee, 1), &task);
  EXPECT_EQ(task.eviction().ground(), v1::EVICTION_GROUND_GUARANTEE);
}

TEST(Replies, AStoppingTaskIsListedAsReleasedAndNotAsEvicted) {
  const Eviction stop = {
      .reason = EndReason::kReleased, .deadline = absl::FromUnixSeconds(30), .stopping = true};
  Plan plan;
  plan.changes = {
      TaskMarked{std::make_shared<const Task>(Task{7, "web", "s", absl::UnixEpoch(), stop})}};
  const Cluster cluster;
  v1::ReallocateResponse moves;
  Describe(Outcome{nullptr, plan, cluster, 1}, moves);
  EXPECT_THAT(moves.evictions(), testing::IsEmpty());

  v1::ReleaseResponse reply;
  Describe(Outcome{nullptr, plan, cluster, 1}, reply);
  ASSERT_EQ(reply.released_tasks(), 1);
  EXPECT_THAT(reply.released(0).task_ids(), testing::ElementsAre(7));
  EXPECT_TRUE(reply.released(0).eviction().stopping());
  EXPECT_EQ(reply.released(0).eviction().reason(), v1::END_REASON_RELEASED);
  EXPECT_EQ(reply.released(0).eviction().deadline_time().seconds(), 30);
}

}  // namespace
}  // namespace fairfill::server
