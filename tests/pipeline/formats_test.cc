// Each released format has a folder in fixtures/, which never changes: a store, a backup, and the
// state that both must give.

#include <gmock/gmock.h>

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
    const std::string state = disk->Dump();
    disk.reset();
    EXPECT_EQ(FormatOfDatabaseIn(copy.path()), 2);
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
void WriteFixture(const std::string& folder) {
  OnDisk disk(folder);
  RichState rich(disk);
  rich.AddPart("early");
  const Replica::Snapshot middle = disk.replica.TakeSnapshot();
  ASSERT_TRUE(disk.store->SaveSnapshot(middle.position, middle.bytes, middle.position).ok());
  rich.AddPart("late");
  EXPECT_EQ(rich.kinds_of_change().size(), std::variant_size_v<Change>);

  const std::string snapshot = disk.replica.TakeSnapshot().bytes;
  std::ofstream(folder + "/backup") << BackupHeader(snapshot) << snapshot;
  std::ofstream(folder + "/state.txt") << disk.Dump();
  std::filesystem::remove(folder + "/lock");
}

TEST(Formats, WhatIsWrittenTodayReadsBackWhole) {
  const ScratchDirectory folder;
  WriteFixture(folder.path());
  const std::string state = ContentsOf(folder.path() + "/state.txt");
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

// The same commands, given that much later, make the state that a step of the clock must leave.
TEST(ClockSteps, MoveEveryStoredTime) {
  for (const absl::Duration step : {absl::Hours(1), absl::Hours(-48)}) {
    const ScratchDirectory stepped_folder;
    OnDisk stepped(stepped_folder.path());
    RichState(stepped).AddPart("part");
    const Replica::Snapshot snapshot = stepped.replica.TakeSnapshot();

    const ScratchDirectory later_folder;
    OnDisk later(later_folder.path());
    RichState(later, step).AddPart("part");
    EXPECT_EQ(
        DumpCluster(
            *DecodeSnapshot(ShiftTimes(snapshot.bytes, step, snapshot.revision)).value().cluster),
        later.replica.Read([](const Replica::View& view) { return DumpCluster(view.cluster()); }));
  }
}

}  // namespace
}  // namespace fairfill::server::test
