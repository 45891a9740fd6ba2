// Jobs that have come and gone leave nothing behind, once the bounded watch history and kept
// answers are full. tests/e2e/test_job_turnover.py does the same to the real service.

#include <gtest/gtest.h>
#include <malloc.h>

#include "absl/strings/str_replace.h"
#include "server/pipeline/committer.h"
#include "server/pipeline/compactor.h"
#include "tests/pipeline/on_disk.h"

// A sanitizer has an allocator of its own.
extern "C" [[gnu::weak]] std::size_t __sanitizer_get_current_allocated_bytes();

namespace fairfill::server::test {
namespace {

constexpr int kJobsPerBatch = 20;

std::int64_t AllocatedBytes() {
  if (__sanitizer_get_current_allocated_bytes != nullptr)
    return __sanitizer_get_current_allocated_bytes();
  const struct mallinfo2 heap = mallinfo2();
  return heap.uordblks + heap.hblkhd;
}

// A store that keeps nothing but the size of what it would hold.
class MeasuringStore : public Store {
 public:
  absl::Status Load(const Visitor& /*snapshot*/, const Visitor& /*entry*/) override { return {}; }
  absl::Status Append(Position position, std::string_view entry, Format /*needed*/) override {
    entries_[position] = entry.size();
    return {};
  }
  absl::StatusOr<std::string> Seal(Position /*position*/, std::string_view filler) override {
    return std::string(filler);
  }
  absl::Status SaveSnapshot(Position /*position*/, std::string_view snapshot,
                            Position keep_from) override {
    snapshot_bytes_ = snapshot.size();
    entries_.erase(entries_.begin(), entries_.lower_bound(keep_from));
    return {};
  }

  std::size_t bytes() const {
    std::size_t sum = snapshot_bytes_;
    for (const auto& [position, size] : entries_) sum += size;
    return sum;
  }

 private:
  std::map<Position, std::size_t> entries_;
  std::size_t snapshot_bytes_ = 0;
};

class JobTurnover : public testing::TestWithParam<std::string> {
 protected:
  void Run(Command command) {
    committer_.Stage(
        {.caller = "caller",
         .request_id = absl::StrCat(++requests_),
         .action = std::move(command),
         .finish = [](const auto& reply) { ASSERT_EQ(reply.status(), absl::OkStatus()); }},
        now_ += absl::Seconds(1));
    committer_.Commit();
  }

  // Its name, gang, demand and selector are like no other batch's.
  Framework NextJob(const std::string& queue) {
    const std::int64_t number = ++jobs_;
    return {.name = absl::StrCat("job-", number),
            .demand = {{"cpu", 1000}, {"memory", number}, {"gpu", 250 * (number % 3)}},
            .max_tasks = 1,
            .selector = absl::StrCat("!label-", number),
            .max_per_server = number % 2 == 0 ? std::optional<std::int64_t>(1) : std::nullopt,
            .min_tasks = 1,
            .lease = absl::Hours(1),
            .queue = queue,
            .priority = static_cast<std::int32_t>(number),
            .gang = absl::StrCat("gang-", (number - 1) / 2),
            .expected_runtime = absl::Seconds(number),
            .remove_when_done = true};
  }

  // Half of the room is needed at once, so jobs also wait and have room held back. Returns
  // the most that the store has held, since its size rises and falls between snapshots.
  std::size_t RunBatches(int count) {
    std::size_t most_bytes = 0;
    for (int batch = 0; batch < count; ++batch) {
      const std::string queue = absl::StrCat("tenant/user-", jobs_);
      Apply submit = {{.queues = {{queue}}}, true};
      for (int i = 0; i < kJobsPerBatch; ++i) submit.spec.frameworks.push_back(NextJob(queue));
      Run(submit);
      Run(Tick{});
      Run(Reallocate{});
      for (std::vector<TaskId> running; !(running = ScrapeAndListTasks()).empty();)
        Run(Release{.task_ids = running, .completed = true, .refill = true});
      Run(RemoveQueue{queue});
      compactor_.CompactIfDue(committer_.bytes_logged());
      most_bytes = std::max(most_bytes, store_.bytes());
    }
    return most_bytes;
  }

  // A scrape fills caches, which must not grow either.
  std::vector<TaskId> ScrapeAndListTasks() {
    return replica_.Read([](const Replica::View& view) {
      view.reporter.Summarize();
      std::vector<TaskId> ids;
      for (const auto& [id, task] : view.cluster().tasks()) ids.push_back(id);
      return ids;
    });
  }

  MeasuringStore store_;
  Observer observer_;
  Replica replica_{{GetParam()}, {.bytes = 4096}, {.revisions = 10}};
  Committer committer_{store_,
                       replica_,
                       observer_,
                       {.policy = GetParam(),
                        .hold_back_after = absl::ZeroDuration(),
                        .usage_half_life = absl::Hours(1)}};
  Compactor compactor_{store_, replica_, observer_, 1};
  absl::Time now_ = absl::FromUnixSeconds(1'800'000'000);
  std::int64_t jobs_ = 100'000;  // So that names and amounts keep their length.
  std::int64_t requests_ = 100'000;
};

TEST_P(JobTurnover, LeavesMemoryAndTheStoreAsTheyWere) {
  constexpr int kBatches = 100;
  SetLogLevel(LogLevel::kOff);
  const Resources capacity = {{"cpu", 5000}, {"memory", 1'000'000'000}, {"gpu", 4000}};
  Run(Apply{{.servers = {{.name = "a", .capacity = capacity, .devices = {"gpu"}},
                         {.name = "b", .capacity = capacity}}}});
  const std::size_t stored = RunBatches(kBatches / 2);
  const std::int64_t memory = AllocatedBytes();

  EXPECT_LT(RunBatches(kBatches), stored + kBatches * kJobsPerBatch);
  // A number kept for each job would take twice as much.
  EXPECT_LT(AllocatedBytes() - memory, 4 * kBatches * kJobsPerBatch);
}

INSTANTIATE_TEST_SUITE_P(Pipeline, JobTurnover, testing::ValuesIn(PolicyNames()),
                         [](const auto& policy) {
                           return absl::StrReplaceAll(policy.param, {{"-", "_"}});
                         });

}  // namespace
}  // namespace fairfill::server::test
