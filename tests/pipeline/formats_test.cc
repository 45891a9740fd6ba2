// Each released format has a folder in fixtures/, which never changes: a store, a backup, and the
// state that both must give.

#include <gtest/gtest.h>

#include <set>

#include "absl/time/clock.h"
#include "server/pipeline/committer.h"
#include "server/records/backup.h"
#include "tests/pipeline/on_disk.h"

namespace fairfill::server::test {
namespace {

TEST(Formats, EveryStoreOpensWholeAndTakesWrites) {
  for (int format = 1; format <= kFormatVersion; ++format) {
    const ScratchDirectory copy;
    std::filesystem::copy(FixtureOf(format) + "/fairfill.db", copy.path());
    OnDisk disk(copy.path());
    EXPECT_EQ(disk.Dump(), ContentsOf(FixtureOf(format) + "/state.txt"));

    Committer committer(*disk.store, disk.replica, disk.observer, {});
    const Revision before = committer.revision();
    committer.Stage({.action = Command(Apply{{{{"new"}}}})}, absl::Now());
    committer.Commit();
    EXPECT_EQ(disk.replica.history().latest(), before + 1);
  }
}

TEST(Formats, EveryBackupReadsWhole) {
  for (int format = 1; format <= kFormatVersion; ++format) {
    const std::string file = ContentsOf(FixtureOf(format) + "/backup");
    EXPECT_EQ(DumpState(DecodeSnapshot(SnapshotInBackup(file).value()).value()),
              ContentsOf(FixtureOf(format) + "/state.txt"));
  }
}

bool HasEveryKindOfState(const Cluster& cluster) {
  bool held = false;
  bool promised = false;
  bool expired = false;
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    held |= cluster.framework(slot).held_back > 0;
    promised |= cluster.framework(slot).promised > 0;
    expired |= cluster.framework(slot).lease_expired;
  }
  return held && promised && expired && !cluster.marks().empty() && !cluster.draining().empty();
}

// Run once for a new format. The snapshot has every kind of state, and the log after it every kind
// of change.
TEST(Formats, DISABLED_WriteTheFixtureOfThisFormat) {
  const std::string folder = FixtureOf(kFormatVersion);
  ASSERT_FALSE(std::filesystem::exists(folder));
  OnDisk disk(folder);
  Committer committer(*disk.store, disk.replica, disk.observer,
                      {.hold_back_after = absl::ZeroDuration()});
  fairfill::test::RandomCluster random(1, {.servers = 8, .frameworks = 10, .timed = true});
  absl::Time now = absl::FromUnixSeconds(1'800'000'000);
  std::set<std::size_t> kinds;
  const auto step = [&] {
    const Command command = disk.replica.Read([&](const Replica::View& view) {
      return view.state.revision == 0 ? Apply{random.MakeSpec()}
                                      : random.MakeCommand(view.cluster(), {});
    });
    const auto reply = [](const Outcome& outcome) {
      return std::to_string(outcome.plan.changes.size());
    };
    const std::string id = random.OneIn(20) ? std::to_string(absl::ToUnixSeconds(now)) : "";
    const Plan* plan = committer.Stage({.caller = "caller",
                                        .request_id = id,
                                        .fingerprint = "print",
                                        .action = command,
                                        .encode_reply = reply},
                                       now += absl::Seconds(2));
    for (const Change& change : plan != nullptr ? plan->changes : std::vector<Change>())
      kinds.insert(change.index());
    committer.Commit();
    return disk.replica.Read(
        [](const Replica::View& view) { return HasEveryKindOfState(view.cluster()); });
  };
  while (!step()) continue;
  const Replica::Snapshot middle = disk.replica.TakeSnapshot();
  ASSERT_TRUE(disk.store->SaveSnapshot(middle.position, middle.bytes, middle.position).ok());
  kinds.clear();
  while (!step() || kinds.size() < std::variant_size_v<Change>) continue;

  const std::string snapshot = disk.replica.TakeSnapshot().bytes;
  std::ofstream(folder + "/backup") << BackupHeader(snapshot) << snapshot;
  std::ofstream(folder + "/state.txt") << disk.Dump();
  std::filesystem::remove(folder + "/lock");
}

}  // namespace
}  // namespace fairfill::server::test
