#pragma once

#include <benchmark/benchmark.h>
#include <malloc.h>

#include <ctime>
#include <memory>
#include <string>

#include "fairfill/scheduler.h"

// What all the benchmarks of the core use.
namespace fairfill::bench {

using benchmark::State;

inline std::unique_ptr<Scheduler> Loaded(const ClusterSpec& spec,
                                         const std::string& policy = "rps-dsf") {
  std::unique_ptr<Scheduler> scheduler = Scheduler::Create({policy}).value();
  scheduler->Execute(Apply{spec}).value();
  return scheduler;
}

// Returns the evictions.
inline double RunToEnd(Scheduler& scheduler, const Command& command) {
  std::int64_t evictions = 0;
  for (bool more = true; more;) {
    const Plan plan = scheduler.Execute(command).value();
    evictions += plan.evictions;
    more = plan.more;
  }
  return static_cast<double>(evictions);
}

inline double HeapBytes() { return static_cast<double>(mallinfo2().uordblks + mallinfo2().hblkhd); }

inline double CpuSeconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

template <typename... Arguments>
void Add(const std::string& name, int iterations, const Arguments&... arguments) {
  benchmark::RegisterBenchmark(name.c_str(), arguments...)
      ->Iterations(iterations)
      ->Unit(benchmark::kMillisecond);
}

// The benchmarks in jobs.cc, on these servers and with the demands of these frameworks.
void AddJobStreams(const ClusterSpec& cluster);

// The benchmarks in contention.cc, which make their own clusters.
void AddContention();

// The benchmarks in topology.cc, likewise.
void AddTopology();

// The benchmarks in tenants.cc: the queues and frameworks of `jobs`, on every fourth server.
void AddTenantFills(const ClusterSpec& cluster, ClusterSpec jobs);

}  // namespace fairfill::bench
