#include <gmock/gmock.h>

#include "scheduler_core/cluster/describe.h"
#include "server/records/stored_model.h"
#include "tests/pipeline/on_disk.h"

namespace fairfill::server::test {
namespace {

constexpr absl::Time kGroundTime = absl::FromUnixSeconds(1'800'000'000);

// Two tasks are granted. The first is marked, and the second ends.
Plan EvictionsOn(EvictionGround ground) {
  Plan plan;
  plan.time = kGroundTime;
  plan.changes = {
      ServerPut{std::make_shared<const Server>(
          Server{.name = "s", .capacity = {{"cpu", 2000}}, .state = ServerState::kActive})},
      FrameworkPut{std::make_shared<const Framework>(Framework{"f", {{"cpu", 1000}}})},
      TaskGranted{1, "f", "s"},
      TaskGranted{2, "f", "s"},
      TaskMarked{std::make_shared<const Task>(Task{
          1, "f", "s", kGroundTime, Eviction{EndReason::kFairness, "g", kGroundTime, ground}})},
      TaskEnded{2, "f", "s", EndReason::kFairness, "g", false, ground}};
  return plan;
}

TEST(StoredGrounds, OutliveARestartFromTheLogAndFromASnapshotInTheOldestFormat) {
  for (const EvictionGround ground :
       {EvictionGround::kGuarantee, EvictionGround::kShare, EvictionGround::kQueuePriority,
        EvictionGround::kJobPriority}) {
    const ScratchDirectory folder;
    EncodedEntry entry;
    AppendEncoded({1, EvictionsOn(ground), nullptr, ""}, entry);
    EXPECT_EQ(entry.format, kOldestFormat);
    ASSERT_TRUE(OnDisk(folder.path()).store->Append(1, entry.bytes, entry.format).ok());

    OnDisk disk(folder.path());
    const Entry records = disk.replica.history().After(0, absl::ZeroDuration()).value();
    EXPECT_EQ(std::get<TaskEnded>(records.at(0)->plan.changes.back()).ground, ground);
    const State state = DecodeSnapshot(disk.replica.TakeSnapshot().bytes).value();
    EXPECT_EQ(Describe(*state.cluster, 1).eviction.value().ground, ground);
  }
}

TEST(StoredGrounds, OneOfALaterReleaseReadsAsNone) {
  Names names;
  names.Add("name");
  store::v1::Change stored;
  stored.mutable_task_ended()->set_ground(99);
  EXPECT_EQ(std::get<TaskEnded>(Decode(stored, names).value()).ground, EvictionGround::kNone);
}

}  // namespace
}  // namespace fairfill::server::test
