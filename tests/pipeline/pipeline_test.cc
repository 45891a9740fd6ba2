#include "server/pipeline/pipeline.h"

#include <gtest/gtest.h>

#include <future>
#include <set>

#include "absl/time/clock.h"
#include "fairfill/error.h"
#include "scheduler_core/cluster/describe.h"
#include "tests/pipeline/on_disk.h"

namespace fairfill::server::test {
namespace {

using Reply = absl::StatusOr<std::string>;

std::string LastGrantedId(const Outcome& outcome) {
  return std::to_string(outcome.cluster.next_task_id() - 1);
}

std::future<Reply> Submit(Pipeline& pipeline, Write write) {
  const auto promise = std::make_shared<std::promise<Reply>>();
  write.encode_reply = LastGrantedId;
  write.finish = [promise](Reply reply) { promise->set_value(std::move(reply)); };
  pipeline.Submit(std::move(write));
  return promise->get_future();
}

Command TenSlots() { return Apply{{{{"s", {{"cpu", 10'000}}}}, {{"f", {{"cpu", 1000}}}}}}; }

TEST(PipelineThreads, WritersReadersAWatcherAndSnapshotsAgree) {
  constexpr int kWriters = 4;
  constexpr int kWrites = 150;
  const ScratchDirectory directory;
  std::string last_state;
  {
    OnDisk disk(directory.path(), {.decoded_changes = 1});
    Pipeline pipeline(*disk.store, disk.replica, 0, disk.observer,
                      {.least_log_bytes_per_snapshot = 1000});
    ASSERT_TRUE(Submit(pipeline, {.action = TenSlots()}).get().ok());
    ASSERT_TRUE(Submit(pipeline, {.action = Command(Allocate{})}).get().ok());

    const auto write = [&](int writer) {
      std::vector<std::string> ids;
      for (int i = 0; i < kWrites; ++i) {
        const Write refill = {
            .request_id = std::to_string(writer * kWrites + i),
            .action = Command(Release{.framework = "f", .count = 1, .refill = true})};
        std::future<Reply> first = Submit(pipeline, refill);
        ids.push_back(Submit(pipeline, refill).get().value());
        EXPECT_EQ(first.get().value(), ids.back());
        disk.replica.Read([&](const Replica::View& view) {
          EXPECT_GT(view.cluster().next_task_id(), std::stoull(ids.back()));
          EXPECT_EQ(view.reporter.Summarize().tasks, 10);
        });
      }
      return ids;
    };
    std::vector<std::future<std::vector<std::string>>> writers;
    writers.reserve(kWriters);
    for (int writer = 0; writer < kWriters; ++writer)
      writers.push_back(std::async(std::launch::async, write, writer));
    for (Revision seen = 0; seen < 2 + kWriters * kWrites;) {
      const Entry records = disk.replica.history().After(seen, absl::Minutes(1)).value();
      ASSERT_FALSE(records.empty());
      for (const auto& record : records) ASSERT_EQ(record->revision, ++seen);
    }
    std::set<std::string> granted;
    for (auto& writer : writers) {
      for (const std::string& id : writer.get()) granted.insert(id);
    }
    EXPECT_EQ(granted.size(), kWriters * kWrites);
    last_state = disk.Dump();
  }
  EXPECT_EQ(OnDisk(directory.path()).Dump(), last_state);
}

TEST(PipelineThreads, AFullQueueRefusesAtOnceAndASlowReaderHoldsUpNoWriter) {
  const ScratchDirectory directory;
  OnDisk disk(directory.path());
  Pipeline pipeline(*disk.store, disk.replica, 0, disk.observer, {.queued_writes = 1});
  std::promise<void> planning;
  std::promise<void> go_on;
  const auto stall = [&](const Cluster& /*cluster*/) {
    planning.set_value();
    go_on.get_future().wait();
    return absl::OkStatus();
  };
  std::future<Reply> stalled = Submit(pipeline, {.action = TenSlots(), .authorize = stall});
  planning.get_future().wait();
  std::future<Reply> queued = Submit(pipeline, {.action = Command(Allocate{})});
  EXPECT_EQ(DetailOf(Submit(pipeline, {.action = Command(Allocate{})}).get().status()).reason,
            "OVERLOADED");

  disk.replica.Read([&](const Replica::View& view) {
    go_on.set_value();
    EXPECT_EQ(queued.get().value(), "10");
    EXPECT_EQ(view.state.revision, 0);
  });
  EXPECT_TRUE(stalled.get().ok());
}

TEST(PipelineHistory, AnswersThatChangeNothingDoNotPinTheLogForEver) {
  const ScratchDirectory directory;
  OnDisk disk(directory.path(), {.log_bytes = 1000});
  Committer committer(*disk.store, disk.replica, disk.observer, {});
  const auto apply = [&](int id) {
    committer.Stage({.request_id = std::to_string(id), .action = TenSlots()}, absl::Now());
    committer.Commit();
  };
  for (int id = 0; id < 10; ++id) apply(id);
  EXPECT_EQ(disk.replica.history().OldestPosition(999), 1);
  for (int id = 10; id < 100; ++id) apply(id);
  EXPECT_EQ(disk.replica.history().OldestPosition(999), 999);
  EXPECT_TRUE(disk.replica.history().After(1, absl::ZeroDuration()).ok());
}

TEST(PipelinePeriodicTasks, TimeWithoutServiceDoesNotCountAgainstALease) {
  const ScratchDirectory directory;
  OnDisk disk(directory.path());
  Committer committer(*disk.store, disk.replica, disk.observer, {});
  absl::Time now = absl::UnixEpoch();
  PeriodicTasks periodic(committer, {.auto_allocate = true}, now);
  committer.Stage({.action = TenSlots()}, now);
  committer.Stage(
      {.action = Command(
           Apply{{{}, {{.name = "f", .demand = {{"cpu", 1000}}, .lease = absl::Seconds(1)}}}})},
      now);
  const auto tasks_after = [&](absl::Duration pause, int times) {
    for (; times > 0; --times) {
      periodic.Prepare(now += pause);
      periodic.Stage(now);
      committer.Commit();
    }
    return disk.replica.Read(
        [](const Replica::View& view) { return view.cluster().tasks().size(); });
  };
  EXPECT_EQ(tasks_after(absl::Hours(1), 1), 10);
  EXPECT_EQ(tasks_after(PeriodicTasks::kTickPeriod, 9), 10);
  EXPECT_EQ(tasks_after(PeriodicTasks::kTickPeriod, 1), 0);
}

TEST(PipelinePeriodicTasks, AutoAllocateMakesUpForAReviewThatWasPutOff) {
  const ScratchDirectory directory;
  OnDisk disk(directory.path());
  Committer committer(*disk.store, disk.replica, disk.observer,
                      {.hold_back_after = absl::ZeroDuration()});
  absl::Time now = absl::UnixEpoch();
  PeriodicTasks periodic(committer, {.auto_allocate = true}, now);
  const auto tasks_after_tick = [&] {
    periodic.Stage(now += PeriodicTasks::kTickPeriod);
    committer.Commit();
    return committer.planner().cluster().tasks().size();
  };
  const auto submit = [&](const std::string& name, int jobs, Milli cpu, absl::Duration runtime) {
    ClusterSpec spec = {{{"s", {{"cpu", 8000}}}}};
    for (int i = 0; i < jobs; ++i) {
      spec.frameworks.push_back(
          {.name = name + std::to_string(i), .demand = {{"cpu", cpu}}, .max_tasks = 1});
      spec.frameworks.back().expected_runtime = runtime;
    }
    committer.Stage({.action = Command(Apply{spec})}, now);
    return tasks_after_tick();
  };
  submit("running", 1, 4000, absl::Hours(1));
  submit("wide", 2000, 8000, absl::Hours(1));
  for (int tick = 0; tick < 20; ++tick) tasks_after_tick();
  submit("slow", 1, 4000, absl::Hours(3));
  ASSERT_EQ(submit("quick", 1, 4000, absl::Minutes(10)), 1);
  for (int tick = 0; tick < 10; ++tick) tasks_after_tick();
  EXPECT_EQ(tasks_after_tick(), 2);
}

TEST(PipelinePeriodicTasks, ABusyWriterDoesNotKeepASilentLeaseAlive) {
  const ScratchDirectory directory;
  OnDisk disk(directory.path());
  Committer committer(*disk.store, disk.replica, disk.observer, {});
  absl::Time now = absl::UnixEpoch();
  PeriodicTasks periodic(committer, {}, now);
  const auto leased = [](const char* name) {
    return Framework{.name = name, .demand = {{"cpu", 1}}, .lease = absl::Seconds(3)};
  };
  committer.Stage({.action = Command(Apply{{{}, {leased("alive"), leased("silent")}}})}, now);
  // A caller waits for each answer, so its heartbeats reach only every other batch.
  for (int batch = 0; batch < 4; ++batch) {
    periodic.Prepare(now += absl::Seconds(5), absl::Seconds(5));
    if (batch % 2 == 1) committer.Stage({.action = Command(Heartbeat{"alive"})}, now);
    periodic.Stage(now);
    committer.Commit();
    disk.replica.Read([&](const Replica::View& view) {
      EXPECT_FALSE(view.cluster().framework(0).lease_expired);
      EXPECT_EQ(view.cluster().framework(1).lease_expired, batch > 0);
    });
  }
}

TEST(PipelinePeriodicTasks, AGracePeriodCountsFromTheEndOfASlowPlan) {
  const ScratchDirectory directory;
  OnDisk disk(directory.path());
  Committer committer(*disk.store, disk.replica, disk.observer, {});
  const absl::Time now = absl::UnixEpoch();
  const Framework owner = {
      .name = "f", .demand = {{"cpu", 1000}}, .grace_period = absl::Seconds(1)};
  for (const Command& command : {TenSlots(), Command(Apply{{{}, {owner}}}), Command(Allocate{}),
                                 Command(Apply{{{}, {{"g", owner.demand}}}})}) {
    committer.Stage({.action = command}, now);
  }
  const auto dawdle = [](const Cluster& /*cluster*/) {
    std::this_thread::sleep_for(std::chrono::milliseconds(200));
    return absl::OkStatus();
  };
  committer.Stage({.action = Command(Reallocate{}), .authorize = dawdle}, now);
  committer.Commit();
  EXPECT_EQ(committer.Stage({.action = Command(Tick{})}, now + absl::Milliseconds(1199)), nullptr);
  disk.replica.Read([&](const Replica::View& view) {
    ASSERT_EQ(view.cluster().marks().size(), 5);
    EXPECT_GE(view.cluster().deadlines().begin()->first, now + absl::Milliseconds(1200));
  });
}

// A framework with a lease of 3 s holds ten tasks, from kStart on.
class LeasedCluster : public testing::Test {
 protected:
  static constexpr absl::Time kStart = absl::FromUnixSeconds(1'800'000'000);

  LeasedCluster() {
    const Framework leased = {.name = "f", .demand = {{"cpu", 1000}}, .lease = absl::Seconds(3)};
    for (const Command& command : {TenSlots(), Command(Apply{{{}, {leased}}}), Command(Allocate{})})
      committer.Stage({.action = command}, kStart);
    committer.Commit();
  }

  void Run(const Command& command, int second, const char* request_id = "") {
    committer.Stage({.request_id = request_id, .action = command}, kStart + absl::Seconds(second));
    committer.Commit();
  }

  std::size_t TasksAt(int second) {
    Run(Tick{}, second);
    return replica.Read([](const Replica::View& view) { return view.cluster().tasks().size(); });
  }

  std::size_t StoredReplyCount() {
    return replica.Read(
        [](const Replica::View& view) { return view.state.replies.items().size(); });
  }

  // It can lose the answer to a commit, with or without the commit.
  struct UnreliableStore : Store {
    absl::Status Load(const Visitor& /*snapshot*/, const Visitor& /*entry*/) override { return {}; }
    absl::Status Append(Position /*position*/, std::string_view entry, Format /*needed*/) override {
      ++appends;
      last_entry = entry;
      return append_status;
    }
    absl::StatusOr<std::string> Seal(Position /*position*/, std::string_view filler) override {
      append_status = {};
      return failed_append_lands ? last_entry : std::string(filler);
    }
    absl::Status SaveSnapshot(Position /*position*/, std::string_view /*snapshot*/,
                              Position /*keep_from*/) override {
      return {};
    }
    absl::Status ConfirmWriter() override { return writer_status; }

    int appends = 0;
    std::string last_entry;
    absl::Status append_status;
    absl::Status writer_status;
    bool failed_append_lands = false;
  };

  UnreliableStore store;
  Replica replica{{}, {}, {}};
  Observer observer;
  Committer committer{store, replica, observer, {}};
};

TEST_F(LeasedCluster, AHeartbeatIsCommittedOnlyIfItRevivesALease) {
  Run(Heartbeat{"f"}, 2, "same");
  Run(Heartbeat{"f"}, 4, "same");
  EXPECT_EQ(TasksAt(6), 10);
  EXPECT_EQ(store.appends, 1);
  EXPECT_EQ(StoredReplyCount(), 0);

  EXPECT_EQ(TasksAt(7), 0);
  Run(Heartbeat{"f"}, 8, "same");
  EXPECT_EQ(store.appends, 3);
  EXPECT_EQ(StoredReplyCount(), 1);
}

TEST_F(LeasedCluster, AFormerLeaderAcknowledgesNoHeartbeat) {
  store.writer_status = absl::UnavailableError("another replica leads");
  Reply reply = "";
  committer.Stage(
      {.action = Command(Heartbeat{"f"}), .finish = [&](Reply r) { reply = std::move(r); }},
      kStart);
  committer.Commit();
  EXPECT_TRUE(absl::IsUnavailable(reply.status()));
}

// The step in hours; whether its commit fails; whether that lands all the same.
class ClockStep : public LeasedCluster,
                  public testing::WithParamInterface<std::tuple<int, bool, bool>> {};

TEST_P(ClockStep, MovesStoredTimesOnceAndNoLease) {
  const auto [hours, fails, lands] = GetParam();
  const absl::Duration step = absl::Hours(hours);
  Run(Allocate{}, 0, "before");
  if (fails) store.append_status = absl::UnavailableError("no answer");
  store.failed_append_lands = lands;
  for (int attempt = 0; attempt < 3; ++attempt) {
    committer.FollowClock(step, kStart + absl::Seconds(1));
    committer.Recover();
  }
  EXPECT_EQ(committer.revision(), 4);
  replica.Read([&](const Replica::View& view) {
    EXPECT_EQ(Describe(view.cluster(), 1).start_time, kStart + step);
    EXPECT_EQ(Describe(view.cluster(), 10).start_time, kStart + step);
    EXPECT_EQ(view.cluster().framework(0).past.wait_since, absl::ToUnixMillis(kStart + step));
  });
  Run(Allocate{}, 2, "after");
  EXPECT_EQ(StoredReplyCount(), 2);
  EXPECT_EQ(TasksAt(2), 10);
  EXPECT_EQ(TasksAt(3), 0);
}

INSTANTIATE_TEST_SUITE_P(Pipeline, ClockStep,
                         testing::Combine(testing::Values(-48, 48), testing::Bool(),
                                          testing::Bool()));

TEST_F(LeasedCluster, AClockSetToTheEpochLeavesAStateThatLoads) {
  committer.FollowClock(absl::UnixEpoch() - kStart - absl::Seconds(1), kStart + absl::Seconds(1));
  EXPECT_EQ(Describe(*DecodeSnapshot(replica.TakeSnapshot().bytes).value().cluster, 1).start_time,
            absl::UnixEpoch());
}

TEST(IdempotencyRetention, ABusyCallerPushesOutOnlyItsOwn) {
  IdempotencyTable table({}, {.bytes = 3000});
  for (int i = 0; i < 100; ++i) {
    table.Add(std::make_shared<const StoredReply>(
        StoredReply{i == 0 ? "quiet" : "busy", std::to_string(i), "", {}, ""}));
    table.Confirm();
  }
  EXPECT_NE(table.Find("quiet", "0"), nullptr);
  EXPECT_EQ(table.Find("busy", "50"), nullptr);
  EXPECT_NE(table.Find("busy", "99"), nullptr);
}

TEST(IdempotencyRetention, IsBoundedByAgeAndBySize) {
  IdempotencyTable table({}, {.age = absl::Hours(1), .bytes = 3000});
  const auto add = [&](const char* id, int minutes, std::size_t bytes) {
    table.Add(std::make_shared<const StoredReply>(StoredReply{
        "caller", id, "", absl::UnixEpoch() + absl::Minutes(minutes), std::string(bytes, 'x')}));
    table.Confirm();
  };
  add("old", 0, 0);
  add("large", 60, 1500);
  EXPECT_NE(table.Find("caller", "old"), nullptr);
  EXPECT_EQ(table.Find("other", "old"), nullptr);
  add("new", 61, 0);
  EXPECT_EQ(table.Find("caller", "old"), nullptr);
  add("larger", 61, 2000);
  EXPECT_EQ(table.Find("caller", "large"), nullptr);
  EXPECT_NE(table.Find("caller", "new"), nullptr);
}

}  // namespace
}  // namespace fairfill::server::test
