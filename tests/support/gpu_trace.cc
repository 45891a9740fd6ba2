#include "tests/support/gpu_trace.h"

#include <ctime>
#include <fstream>
#include <map>
#include <random>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "base/errors.h"
#include "fairfill/scheduler.h"

namespace fairfill::test {
namespace {

using TraceRow = std::map<std::string, std::string>;

// The trace's files quote nothing.
std::vector<TraceRow> ReadTraceRows(const std::string& path) {
  std::ifstream file(path);
  std::string line;
  FAIRFILL_CHECK(std::getline(file, line).good());
  const std::vector<std::string> columns = absl::StrSplit(line, ',');
  std::vector<TraceRow> rows;
  while (std::getline(file, line)) {
    const std::vector<std::string> cells = absl::StrSplit(line, ',');
    TraceRow& row = rows.emplace_back();
    for (std::size_t i = 0; i < columns.size(); ++i) row[columns[i]] = cells.at(i);
  }
  return rows;
}

Resources ResourcesOfRow(const TraceRow& row, Milli gpu) {
  Resources resources = {{"cpu", std::stoll(row.at("cpu_milli"))},
                         {"memory", std::stoll(row.at("memory_mib")) * (1 << 20) * kMilliPerUnit},
                         {"gpu", gpu}};
  std::erase_if(resources, [](const auto& entry) { return entry.second == 0; });
  return resources;
}

Milli GpuIn(const Resources& resources) {
  const auto gpu = resources.find("gpu");
  return gpu == resources.end() ? 0 : gpu->second;
}

Milli GpuIn(const std::vector<Server>& servers) {
  Milli total = 0;
  for (const Server& server : servers) total += GpuIn(server.capacity);
  return total;
}

}  // namespace

std::vector<Server> ReadGpuNodes(const std::string& path, int copies) {
  std::vector<Server> servers;
  for (const TraceRow& row : ReadTraceRows(path)) {
    for (int copy = 0; copy < copies; ++copy) {
      servers.push_back({.name = absl::StrCat(row.at("sn"), "-", copy),
                         .capacity = ResourcesOfRow(row, std::stoll(row.at("gpu")) * kMilliPerUnit),
                         .labels = {{"model", row.at("model")}},
                         .devices = {"gpu"}});
    }
  }
  return servers;
}

std::vector<Framework> ReadPods(const std::string& path) {
  std::vector<Framework> pods;
  for (TraceRow& row : ReadTraceRows(path)) {
    Framework& pod = pods.emplace_back();
    pod.demand = ResourcesOfRow(row, std::stoll(row["num_gpu"]) * std::stoll(row["gpu_milli"]));
    if (!row["gpu_spec"].empty()) {
      pod.selector = "model in (" + absl::StrReplaceAll(row["gpu_spec"], {{"|", ","}}) + ")";
    }
    pod.name = absl::StrCat(row["cpu_milli"], "-", row["memory_mib"], "-", GpuIn(pod.demand),
                            "-on-", absl::StrReplaceAll(row["gpu_spec"], {{"|", "-"}}), "-gpu");
  }
  return pods;
}

std::vector<const Framework*> DrawArrivals(const std::vector<Framework>& pods,
                                           const std::vector<Server>& servers, std::uint64_t seed) {
  // std::shuffle differs from one standard library to the next.
  std::mt19937_64 random(seed);
  std::vector<const Framework*> shuffled;
  for (const Framework& pod : pods) {
    shuffled.push_back(&pod);
    std::swap(shuffled.back(), shuffled[random() % shuffled.size()]);
  }
  std::vector<const Framework*> arrivals;
  for (Milli left = GpuIn(servers) * 13 / 10;;) {
    const Framework* pod =
        arrivals.size() < pods.size() ? shuffled[arrivals.size()] : &pods[random() % pods.size()];
    left -= GpuIn(pod->demand);
    if (left < 0) return arrivals;
    arrivals.push_back(pod);
  }
}

// Equal pods share a framework, since a large cluster runs more pods than it may have frameworks.
Packing PlaceInTurn(const std::string& policy, const std::vector<Server>& servers,
                    const std::vector<const Framework*>& arrivals) {
  const std::unique_ptr<Scheduler> scheduler =
      Scheduler::Create({policy, absl::InfiniteDuration()}).value();
  scheduler->Execute(Apply{{servers}}).value();
  std::map<std::string, std::int64_t> running;
  Milli allocated = 0;
  std::uint64_t seed = 0;
  const std::clock_t start = std::clock();
  for (const Framework* pod : arrivals) {
    const auto [tasks, is_new] = running.try_emplace(pod->name);
    if (is_new) {
      Framework idle = *pod;
      idle.max_tasks = 0;
      scheduler->Execute(Apply{{{}, {idle}}}).value();
    }
    scheduler->Execute(SetMaxTasks{pod->name, tasks->second + 1}).value();
    if (scheduler->Execute(Allocate{{.seed = ++seed}}).value().changes.empty()) {
      scheduler->Execute(SetMaxTasks{pod->name, tasks->second}).value();
    } else {
      ++tasks->second;
      allocated += GpuIn(pod->demand);
    }
  }
  return {100.0 * static_cast<double>(allocated) / static_cast<double>(GpuIn(servers)),
          static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC};
}

}  // namespace fairfill::test
