// Streams of jobs. Each is submitted and started by one Apply, and completed and removed by one
// Release that refills. The clock moves on between calls, so periodic work is paid for.

#include <deque>
#include <numeric>
#include <random>

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "tests/bench/core/harness.h"

namespace fairfill::bench {
namespace {

enum class OwnRule : std::uint8_t { kNone, kSelector, kMaxPerServer };

struct StreamSettings {
  std::size_t servers = 0;  // The cluster's own are repeated to make so many. Zero: as it is.
  int capacity_factor = 1;
  int queues = 100;  // Zero: the jobs have none.
  int jobs = 1500;   // That are there before the stream begins.
  int tasks_per_job = 1;
  OwnRule rule = OwnRule::kNone;
  std::string policy = "rps-dsf";
  int batch = 100;       // So many jobs come, and then as many go, between readings of the clock.
  bool starved = false;  // The backlog waits until it has all its reservations.
  bool new_servers = false;  // Each job brings a server along.
};

class JobStream {
 public:
  JobStream(const ClusterSpec& cluster, StreamSettings settings)
      : cluster_(cluster), settings_(std::move(settings)) {
    ClusterSpec spec;
    if (settings_.servers == 0) settings_.servers = cluster.servers.size();
    for (std::size_t i = 0; i < settings_.servers; ++i) spec.servers.push_back(NextServer());
    for (int i = 0; i < settings_.queues; ++i) spec.queues.push_back({absl::StrCat("queue-", i)});
    for (int i = 0; i < settings_.jobs; ++i) spec.frameworks.push_back(NextJob());
    scheduler_ = Loaded(spec, settings_.policy);
    while (Run(Allocate{}).more) continue;
  }

  void AwaitReservations() {
    now_ += SchedulerOptions().hold_back_after;
    for (std::size_t before = 1, after = 0; before != after;) {
      TimeReview(Tick{});
      before = std::exchange(after, scheduler_->ListReservations().size());
    }
  }

  // A call that reviews the reservations. Returns the longest so far.
  double TimeReview(const Command& command) {
    now_ += absl::Seconds(1);
    const double start = CpuSeconds();
    Run(command);
    return longest_review_ = std::max(longest_review_, CpuSeconds() - start);
  }

  const Scheduler& scheduler() const { return *scheduler_; }

  // Each returns the processor time of a batch, in seconds a call.

  double Submit() {
    std::vector<Command> commands;
    commands.reserve(settings_.batch);
    for (int i = 0; i < settings_.batch; ++i) {
      Apply apply = {{{}, {NextJob()}}, /*allocate=*/true};
      if (settings_.new_servers) apply.spec.servers.push_back(NextServer());
      commands.emplace_back(std::move(apply));
    }
    const double start = CpuSeconds();
    for (const Command& command : commands) Run(command);
    return (CpuSeconds() - start) / settings_.batch;
  }

  // Each call ends the oldest task.
  double Complete() {
    const double start = CpuSeconds();
    for (int i = 0; i < settings_.batch; ++i) {
      FAIRFILL_CHECK(!running_.empty());
      Run(Release{.task_ids = {running_.front()}, .completed = true, .refill = true});
      running_.pop_front();
    }
    return (CpuSeconds() - start) / settings_.batch;
  }

 private:
  static constexpr int kZones = 10;
  static constexpr absl::Duration kBetweenCalls = absl::Milliseconds(5);

  Server NextServer() {
    const std::uint64_t number = next_server_++;
    const std::string name = absl::StrCat("server-", number);
    Server server = {name,
                     cluster_.servers[number % cluster_.servers.size()].capacity,
                     {{"host", name}, {"zone", absl::StrCat(random_() % kZones)}}};
    for (auto& [resource, amount] : server.capacity) amount *= settings_.capacity_factor;
    return server;
  }

  Framework NextJob() {
    const std::uint64_t number = next_job_++;
    Framework job = {.name = absl::StrCat("job-", number),
                     .demand = cluster_.frameworks[random_() % cluster_.frameworks.size()].demand,
                     .max_tasks = settings_.tasks_per_job,
                     .remove_when_done = true};
    if (settings_.queues > 0) job.queue = absl::StrCat("queue-", random_() % settings_.queues);
    if (settings_.starved) job.expected_runtime = absl::Minutes(10 + random_() % 600);
    if (settings_.rule == OwnRule::kMaxPerServer) job.max_per_server = 1;
    if (settings_.rule == OwnRule::kSelector) {
      job.selector =
          absl::StrCat("zone=", number % kZones, ",host!=server-", number % settings_.servers);
    }
    return job;
  }

  Plan Run(const Command& command) {
    Plan plan = scheduler_->Execute(command, now_).value();
    now_ += kBetweenCalls;
    for (const Change& change : plan.changes) {
      if (const auto* grant = std::get_if<TaskGranted>(&change)) running_.push_back(grant->id);
    }
    return plan;
  }

  const ClusterSpec& cluster_;
  StreamSettings settings_;
  std::mt19937_64 random_{1};
  std::unique_ptr<Scheduler> scheduler_;
  std::deque<TaskId> running_;
  std::uint64_t next_server_ = 0;
  std::uint64_t next_job_ = 0;
  double longest_review_ = 0;
  absl::Time now_;
};

void StreamJobs(State& state, const std::shared_ptr<const ClusterSpec>& cluster,
                const StreamSettings& settings) {
  const double bytes_before = HeapBytes();
  const double start = CpuSeconds();
  JobStream stream(*cluster, settings);
  state.counters["load_seconds"] = CpuSeconds() - start;
  state.counters["bytes"] = HeapBytes() - bytes_before;
  if (settings.starved) stream.AwaitReservations();

  double submit = 0;
  double complete = 0;
  std::vector<double> lives;
  while (state.KeepRunning()) {
    const double before = submit + complete;
    submit += stream.Submit();
    complete += stream.Complete();
    lives.push_back(submit + complete - before);
  }
  state.counters["submit_seconds"] = benchmark::Counter(submit, benchmark::Counter::kAvgIterations);
  state.counters["complete_seconds"] =
      benchmark::Counter(complete, benchmark::Counter::kAvgIterations);
  const auto half = lives.begin() + std::ssize(lives) / 2;
  state.counters["slowdown"] =
      std::accumulate(half, lives.end(), 0.0) / std::accumulate(lives.begin(), half, 0.0);
  state.counters["bytes_after"] = HeapBytes() - bytes_before;
  if (settings.starved) state.counters["review_seconds"] = stream.TimeReview(Allocate{});
  state.counters["reservations"] =
      static_cast<double>(stream.scheduler().ListReservations().size());
  const Summary summary = stream.scheduler().GetSummary();
  state.counters["jobs"] = static_cast<double>(summary.frameworks);
  state.counters["waiting_jobs"] = static_cast<double>(summary.waiting_frameworks);
  state.counters["tasks"] = static_cast<double>(summary.tasks);
}

}  // namespace

void AddJobStreams(const ClusterSpec& cluster) {
  const auto shared = std::make_shared<const ClusterSpec>(cluster);
  const auto add = [&](const std::string& name, int batches, const StreamSettings& settings) {
    Add(name, batches, StreamJobs, shared, settings);
  };
  constexpr int kBatches = 200;
  add("jobs/plain", kBatches, {});
  add("jobs/more-jobs", kBatches, {.jobs = 15'000});
  add("jobs/more-servers", kBatches, {.servers = 10 * cluster.servers.size()});
  add("jobs/more-queues", kBatches, {.queues = 1000});
  add("jobs/selector", kBatches, {.rule = OwnRule::kSelector});
  add("jobs/max-per-server", kBatches, {.rule = OwnRule::kMaxPerServer});
  add("jobs/many-plain", kBatches, {.jobs = 10'000});
  add("jobs/many-selectors", kBatches, {.jobs = 10'000, .rule = OwnRule::kSelector});
  add("jobs/many-max-per-server", kBatches, {.jobs = 10'000, .rule = OwnRule::kMaxPerServer});
  add("jobs/new-servers", 10, {.new_servers = true});
  add("jobs/pack", kBatches, {.policy = "pack"});
  add("jobs/guided", 4, {.policy = "guided", .batch = 1});
  // Two calls a job, and so 100 jobs a second.
  add("jobs/hour", 3600, {.jobs = 15'000});

  // They stay just short of the limits, so that the stream's own jobs are not refused.
  for (const auto& [name, size] : {std::pair("tenth", 20'000), std::pair("whole", 200'000)}) {
    const StreamSettings large = {
        .queues = 1000, .jobs = size - 500, .tasks_per_job = 50, .batch = 2};
    const auto add_large = [&, name = name](const char* group, int batches, const auto& change) {
      StreamSettings settings = large;
      change(settings);
      add(absl::StrCat(group, "/", name), batches, settings);
    };
    add_large("backlog", 100, [](StreamSettings&) {});
    add_large("starved", 100, [](StreamSettings& each) { each.starved = true; });
    add_large("one-queue", 20, [](StreamSettings& each) { each.queues = 0; });
    add_large("limits", 100, [size = size](StreamSettings& each) {
      each.servers = size;
      each.capacity_factor = 5;
    });
  }
}

}  // namespace fairfill::bench
