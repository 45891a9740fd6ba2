// Each released format has a folder in fixtures/, which never changes: a store, a backup, and the
// state that both must give.

#include <gmock/gmock.h>

#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/validate.h"
#include "server/records/backup.h"
#include "tests/pipeline/rich_state.h"

namespace fairfill::server::test {
namespace {

void Commit(OnDisk& disk, const Command& command) {
  Committer committer(*disk.store, disk.replica, disk.observer, {});
  const Revision before = committer.revision();
  committer.Stage({.action = command}, absl::FromUnixSeconds(1'800'002'000));
  committer.Commit();
  EXPECT_EQ(disk.replica.history().latest(), before + 1);
}

TEST(Formats, EveryStoreOpensWholeAndKeepsItsFormatUntilAWriteNeedsANewer) {
  for (Format format = kOldestFormat; format <= kNewestFormat; ++format) {
    const ScratchDirectory copy;
    std::filesystem::copy(FixtureOf(format) + "/fairfill.db", copy.path());
    std::optional<OnDisk> disk(copy.path());
    EXPECT_EQ(disk->Dump(format), ContentsOf(FixtureOf(format) + "/state.txt"));
    Commit(*disk, Apply{{.servers = {{"new"}}}});
    disk.reset();
    EXPECT_EQ(FormatOfDatabaseIn(copy.path()), format);

    Commit(disk.emplace(copy.path()), Apply{{.queues = {{"new"}}}});
    disk.reset();
    EXPECT_EQ(FormatOfDatabaseIn(copy.path()), std::max(format, 2));

    Commit(disk.emplace(copy.path()), Apply{{.queues = {{.name = "new", .max_jobs = 0}}}});
    const std::string state = disk->Dump();
    disk.reset();
    EXPECT_EQ(FormatOfDatabaseIn(copy.path()), 3);
    EXPECT_EQ(OnDisk(copy.path()).Dump(), state);
  }
}

TEST(Formats, EveryBackupReadsWholeAndIsWrittenAgainInItsFormat) {
  for (Format format = kOldestFormat; format <= kNewestFormat; ++format) {
    const std::string file = ContentsOf(FixtureOf(format) + "/backup");
    const State state = DecodeSnapshot(SnapshotInBackup(file).value()).value();
    EXPECT_EQ(DumpState(state, format), ContentsOf(FixtureOf(format) + "/state.txt"));
    EXPECT_THAT(BackupHeader(EncodeSnapshot(*state.cluster, state.revision)),
                testing::StartsWith(absl::StrCat("fairfill backup ", format, " ")));
  }
}

// The snapshot has every kind of state, and the log after it every kind of change.
// Returns the whole state as text.
std::string WriteFixture(const std::string& folder) {
  OnDisk disk(folder);
  RichState rich(disk);
  rich.AddPart("early");
  const Replica::Snapshot middle = disk.replica.TakeSnapshot();
  EXPECT_TRUE(disk.store->SaveSnapshot(middle.position, middle.bytes, middle.position).ok());
  rich.AddPart("late");
  EXPECT_EQ(rich.kinds_of_change().size(), std::variant_size_v<Change>);

  const std::string snapshot = disk.replica.TakeSnapshot().bytes;
  std::ofstream(folder + "/backup") << BackupHeader(snapshot) << snapshot;
  std::ofstream(folder + "/state.txt") << disk.Dump(kNewestFormat);
  std::filesystem::remove(folder + "/lock");
  return disk.Dump();
}

TEST(Formats, WhatIsWrittenTodayReadsBackWhole) {
  const ScratchDirectory folder;
  const std::string state = WriteFixture(folder.path());
  EXPECT_EQ(OnDisk(folder.path()).Dump(), state);
  EXPECT_EQ(
      DumpState(
          DecodeSnapshot(SnapshotInBackup(ContentsOf(folder.path() + "/backup")).value()).value()),
      state);
}

// Run once for a new format.
TEST(Formats, DISABLED_WriteTheFixtureOfThisFormat) {
  ASSERT_FALSE(std::filesystem::exists(FixtureOf(kNewestFormat)));
  WriteFixture(FixtureOf(kNewestFormat));
}

// As if an earlier release had accepted them, under looser rules and higher limits.
Plan PastTodaysLimits() {
  const std::string long_name(limits::kNameBytes + 1, 'n');
  Server server = {.name = long_name,
                   .capacity = {{"cpu", 2000}},
                   .taints = std::vector<std::string>(limits::kTaints + 1, "a:NoSuchEffect"),
                   .state = ServerState::kActive};
  for (std::size_t i = 0; i <= limits::kLabels; ++i) server.labels[absl::StrCat("key ", i)] = "\n";
  for (std::size_t i = 0; i < limits::kResources; ++i) server.capacity[absl::StrCat("r", i)] = 1;
  Plan plan;
  plan.changes.emplace_back(ServerPut{std::make_shared<const Server>(server)});
  plan.time = absl::FromUnixSeconds(1'800'000'000);
  std::string queue;
  for (std::size_t i = 0; i <= limits::kQueueDepth; ++i) {
    queue += queue.empty() ? "q" : "/q";
    plan.changes.emplace_back(QueuePut{std::make_shared<const Queue>(
        Queue{.name = queue, .guarantee = {{"cpu", 2000}}, .limit = {{"cpu", 1000}}})});
  }
  const Framework framework = {.name = "tab\t",
                               .demand = {{"cpu", 1000}},
                               .selector = "!" + std::string(limits::kSelectorBytes, 'k'),
                               .min_tasks = limits::kMinTasks + 1,
                               .lease = 2 * limits::kDuration,
                               .queue = queue};
  EXPECT_FALSE(Validate(server).ok() || Validate(framework).ok());
  plan.changes.emplace_back(FrameworkPut{std::make_shared<const Framework>(framework)});
  plan.changes.emplace_back(TaskGranted{1, framework.name, long_name});
  return plan;
}

TEST(Recovery, WhatIsPastTodaysLimitsLoadsFromTheLogAndFromASnapshotAndCanBeRemoved) {
  const ScratchDirectory folder;
  EncodedEntry entry;
  AppendEncoded({1, PastTodaysLimits(), nullptr, ""}, entry);
  ASSERT_TRUE(OnDisk(folder.path()).store->Append(1, entry.bytes, entry.format).ok());

  std::optional<OnDisk> disk(folder.path());
  const std::string state = disk->Dump();
  EXPECT_THAT(state, testing::HasSubstr("\n1 tab\t nnn"));
  ASSERT_TRUE(disk->store->SaveSnapshot(1, disk->replica.TakeSnapshot().bytes, 2).ok());
  EXPECT_EQ(disk.emplace(folder.path()).Dump(), state);
  Commit(*disk, RemoveFramework{"tab\t", true});
  Commit(*disk, RemoveServer{std::string(limits::kNameBytes + 1, 'n')});
}

}  // namespace
}  // namespace fairfill::server::test
