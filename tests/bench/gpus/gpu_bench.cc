// Usage: gpu_bench FOLDER [POLICY...]
// Prints the tables of docs/gpus.md from Alibaba's openb_* files in FOLDER, by default for every
// policy. All goes through the public Scheduler.

#include <array>
#include <cstdio>

#include "fairfill/scheduler.h"
#include "tests/support/gpu_trace.h"

namespace fairfill::test {
namespace {

constexpr int kSeeds = 10;
constexpr std::array kLists = {"default", "gpuspec33", "multigpu50"};

class Trace {
 public:
  explicit Trace(const std::string& folder)
      : servers_(ReadGpuNodes(folder + "/openb_node_list_gpu_node.csv")),
        tenfold_(ReadGpuNodes(folder + "/openb_node_list_gpu_node.csv", 10)) {
    for (const char* list : kLists) {
      lists_.push_back(ReadPods(folder + "/openb_pod_list_" + list + ".csv"));
    }
  }

  void PrintAllocated(const std::string& policy) const {
    // It solves again whenever a new shape of pod comes, which makes it slow here.
    const int seeds = policy == "guided" ? 1 : kSeeds;
    std::printf("| `%s`%s |", policy.c_str(), seeds == 1 ? ", one seed" : "");
    for (const std::vector<Framework>& pods : lists_) {
      double sum = 0;
      for (int seed = 0; seed < seeds; ++seed) {
        sum += PlaceInTurn(policy, servers_, DrawArrivals(pods, servers_, seed)).percent_of_gpus;
      }
      std::printf(" %.2f |", sum / seeds);
    }
    std::printf("\n");
    std::fflush(stdout);
  }

  void PrintCosts() const {
    for (std::size_t list = 0; list < kLists.size(); ++list) {
      const double pack = SecondsPerPod("pack", servers_, lists_[list]);
      std::printf("| `%s` | %.0f µs | %.1f× | %.1f× |\n", kLists[list], pack * 1e6,
                  pack / SecondsPerPod("drf", servers_, lists_[list]),
                  SecondsPerPod("pack", tenfold_, lists_[list]) / pack);
    }
  }

 private:
  static double SecondsPerPod(const std::string& policy, const std::vector<Server>& servers,
                              const std::vector<Framework>& pods) {
    const std::vector<const Framework*> arrivals = DrawArrivals(pods, servers, 0);
    return PlaceInTurn(policy, servers, arrivals).cpu_seconds /
           static_cast<double>(arrivals.size());
  }

  std::vector<Server> servers_;
  std::vector<Server> tenfold_;
  std::vector<std::vector<Framework>> lists_;
};

}  // namespace
}  // namespace fairfill::test

int main(int argc, char** argv) {
  if (argc < 2) {
    std::fprintf(stderr, "Usage: gpu_bench FOLDER [POLICY...]\n");
    return 2;
  }
  const fairfill::test::Trace trace(argv[1]);
  std::printf("\n| Percent of GPUs allocated | `default` | `gpuspec33` | `multigpu50` |\n");
  std::printf("|---|--:|--:|--:|\n");
  const std::vector<std::string> named(argv + 2, argv + argc);
  for (const std::string& policy : named.empty() ? fairfill::PolicyNames() : named) {
    trace.PrintAllocated(policy);
  }
  std::printf("\n| Pod list | One pod under `pack` | Against `drf` | With 10× the servers |\n");
  std::printf("|---|--:|--:|--:|\n");
  trace.PrintCosts();
}
