// Busy clusters in which gangs wait and queues preempt. Each benchmark checks that the work it
// times was done, so that a core which skips the work cannot look fast.

#include <random>

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "tests/bench/core/harness.h"

namespace fairfill::bench {
namespace {

constexpr int kGpusOfServer = 8;
constexpr int kCpusOfServer = 64;

Resources CpusAndGpus(std::int64_t cpus, std::int64_t gpus) {
  return {{"cpu", cpus * kMilliPerUnit}, {"gpu", gpus * kMilliPerUnit}};
}

std::vector<Server> GpuServers(int count) {
  std::vector<Server> servers(
      count, {.capacity = CpusAndGpus(kCpusOfServer, kGpusOfServer), .devices = {"gpu"}});
  for (int i = 0; i < count; ++i) servers[i].name = absl::StrCat("server-", i);
  return servers;
}

Framework GangMember(const std::string& name, int gpus, int tasks) {
  return {.name = name,
          .demand = CpusAndGpus(4, gpus),
          .max_tasks = tasks,
          .min_tasks = tasks,
          .gang = "gang"};
}

std::string QueueName(int number) { return absl::StrCat("queue-", number); }

Framework SmallJob(int number, const std::string& queue, const Resources& demand) {
  return {.name = absl::StrCat("job-", number),
          .demand = demand,
          .max_tasks = 1,
          .queue = queue,
          .remove_when_done = true};
}

std::unique_ptr<Scheduler> Filled(const ClusterSpec& spec, std::int64_t expected_tasks) {
  std::unique_ptr<Scheduler> scheduler = Loaded(spec);
  RunToEnd(*scheduler, Allocate{});
  FAIRFILL_CHECK(scheduler->GetSummary().tasks == expected_tasks);
  return scheduler;
}

// Every server has three of its eight GPUs free, and `gang` cannot start in that room.
void SmallJobBesideGang(State& state, const std::vector<Framework>& gang) {
  constexpr int kServers = 2000;
  const Framework busy = {.name = "busy", .demand = CpusAndGpus(40, 5), .max_tasks = kServers};
  const std::unique_ptr<Scheduler> scheduler = Filled({GpuServers(kServers), {busy}}, kServers);
  if (!gang.empty()) scheduler->Execute(Apply{{.frameworks = gang}, /*allocate=*/true}).value();
  int number = 0;
  while (state.KeepRunning()) {
    const Framework job = SmallJob(number++, "", CpusAndGpus(4, 1));
    const Plan plan = scheduler->Execute(Apply{{.frameworks = {job}}, /*allocate=*/true}).value();
    const auto* grant = std::get_if<TaskGranted>(&plan.changes.back());
    FAIRFILL_CHECK(grant != nullptr && grant->framework == job.name);
    scheduler->Execute(Release{.task_ids = {grant->id}, .completed = true, .refill = true}).value();
  }
  const Summary summary = scheduler->GetSummary();
  FAIRFILL_CHECK(summary.tasks == kServers && summary.frameworks == 1 + std::ssize(gang));
  FAIRFILL_CHECK(summary.waiting_frameworks == std::ssize(gang));
}

// `early` fills the cluster. Then `late` comes, and at least `percent` of its tasks must start.
void TimePreemption(State& state, const ClusterSpec& early, const std::vector<Framework>& late,
                    int percent) {
  while (state.KeepRunning()) {
    state.PauseTiming();
    std::unique_ptr<Scheduler> scheduler = Loaded(early);
    RunToEnd(*scheduler, Allocate{});
    scheduler->Execute(Apply{{.frameworks = late}}).value();
    state.ResumeTiming();
    const double evictions = RunToEnd(*scheduler, Reallocate{});
    state.PauseTiming();
    std::int64_t wanted = 0;
    std::int64_t started = 0;
    for (const Framework& job : late) {
      wanted += *job.max_tasks;
      started += std::ssize(scheduler->ListTasks(job.name));
    }
    FAIRFILL_CHECK(100 * started >= percent * wanted);
    // Some start in room that was left over, but most must have needed an eviction.
    FAIRFILL_CHECK(evictions >= 0.75 * static_cast<double>(started));
    state.counters["evictions"] = evictions;
    scheduler.reset();
    state.ResumeTiming();
  }
}

// There is a server for each task of the gang, whose queue is guaranteed half of the GPUs.
void PreemptForGang(State& state, int tasks) {
  const Resources half = CpusAndGpus(tasks * kCpusOfServer / 2, tasks * kGpusOfServer / 2);
  Framework gang = GangMember("workers", kGpusOfServer / 2, tasks);
  gang.queue = "late";
  TimePreemption(state,
                 {GpuServers(tasks),
                  {{.name = "filler", .demand = CpusAndGpus(4, 1), .queue = "early"}},
                  {{.name = "early"}, {.name = "late", .guarantee = half}}},
                 {gang}, /*percent=*/100);
  FAIRFILL_CHECK(state.counters["evictions"] == 4.0 * tasks);
}

enum class JobMix : std::uint8_t { kAllWithGpus, kHalfWithGpus };

// All queues have equal guarantees, which add up to the cluster. Half of the queues come late, and
// ask for about their guarantees. Demands are drawn so that CPUs and GPUs both run short and some
// claims fail, because those are the costly ones.
void WinBackGuarantees(State& state, int servers, JobMix mix) {
  constexpr int kServersOfQueue = 20;
  const int early_queues = servers / kServersOfQueue / 2;
  const int early_jobs = servers * kGpusOfServer * (mix == JobMix::kAllWithGpus ? 1 : 2);
  std::mt19937_64 random(1);
  const auto next_demand = [&] {
    const auto draw = static_cast<std::int64_t>(random() % 18);
    return mix == JobMix::kAllWithGpus ? CpusAndGpus(4 + draw % 9, 1) : CpusAndGpus(4, draw % 2);
  };
  ClusterSpec early = {GpuServers(servers)};
  const Resources guarantee =
      CpusAndGpus(kServersOfQueue * kCpusOfServer, kServersOfQueue * kGpusOfServer);
  for (int i = 0; i < 2 * early_queues; ++i)
    early.queues.push_back({.name = QueueName(i), .guarantee = guarantee});
  for (int i = 0; i < early_jobs; ++i)
    early.frameworks.push_back(SmallJob(i, QueueName(i % early_queues), next_demand()));
  std::vector<Framework> late;
  for (int i = early_jobs; i < early_jobs * 3 / 2; ++i)
    late.push_back(SmallJob(i, QueueName(early_queues + i % early_queues), next_demand()));
  TimePreemption(state, early, late, /*percent=*/90);
}

// The queues have their shares already, so a reallocation finds nothing to do.
void ReallocateInVain(State& state, bool cancels_a_job) {
  constexpr int kServers = 40;
  constexpr int kQueues = 100;
  constexpr int kRunning = kServers * kCpusOfServer;
  constexpr int kWaiting = 10'000;
  ClusterSpec spec = {GpuServers(kServers)};
  for (int i = 0; i < kQueues; ++i) spec.queues.push_back({QueueName(i)});
  for (int i = 0; i < kRunning + kWaiting; ++i)
    spec.frameworks.push_back(SmallJob(i, QueueName(i % kQueues), CpusAndGpus(1, 0)));
  const std::unique_ptr<Scheduler> scheduler = Filled(spec, kRunning);
  RunToEnd(*scheduler, Reallocate{});
  std::vector<FrameworkStatus> waiting = scheduler->ListFrameworks();
  std::erase_if(waiting, [](const FrameworkStatus& job) { return job.tasks > 0; });
  FAIRFILL_CHECK(std::ssize(waiting) == kWaiting);

  while (state.KeepRunning()) {
    if (cancels_a_job) {
      state.PauseTiming();
      scheduler->Execute(RemoveFramework{waiting.back().framework->name}).value();
      waiting.pop_back();
      state.ResumeTiming();
    }
    const Plan plan = scheduler->Execute(Reallocate{}).value();
    FAIRFILL_CHECK(plan.changes.empty() && !plan.more);
  }
  const Summary summary = scheduler->GetSummary();
  FAIRFILL_CHECK(summary.tasks == kRunning && summary.waiting_frameworks == std::ssize(waiting));
}

}  // namespace

void AddContention() {
  const auto add_beside = [](const std::string& name, const std::vector<Framework>& gang) {
    Add("contention/small-job/" + name, 1000, SmallJobBesideGang, gang);
  };
  add_beside("alone", {});
  add_beside("member-without-room", {GangMember("driver", 1, 1), GangMember("workers", 4, 16)});
  // Each member has enough places, and the free GPUs would do in sum. But no two tasks share a
  // server.
  add_beside("not-together", {GangMember("left", 2, 1001), GangMember("right", 2, 1001)});
  add_beside("not-even-if-empty", {GangMember("driver", 1, 1), GangMember("workers", 8, 2000)});

  Add("contention/gang/small", 10, PreemptForGang, 300);
  Add("contention/gang/large", 1, PreemptForGang, 3000);
  Add("contention/guarantees/small", 5, WinBackGuarantees, 200, JobMix::kAllWithGpus);
  Add("contention/guarantees/large", 1, WinBackGuarantees, 2000, JobMix::kAllWithGpus);
  Add("contention/guarantees-mixed/small", 5, WinBackGuarantees, 200, JobMix::kHalfWithGpus);
  Add("contention/guarantees-mixed/large", 1, WinBackGuarantees, 2000, JobMix::kHalfWithGpus);
  Add("contention/in-vain/after-cancel", 5, ReallocateInVain, true);
  Add("contention/in-vain/repeated", 5, ReallocateInVain, false);
}

}  // namespace fairfill::bench
