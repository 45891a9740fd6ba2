#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/import/kubernetes/pod.h"
#include "client/import/kubernetes/workload.h"
#include "client/import/model/groups.h"
#include "client/import/model/inventory.h"
#include "client/import/model/options.h"
#include "client/import/model/warnings.h"

namespace fairfill::importer {

// Makes frameworks of pods, and of the pods that workloads want beyond those in the input.
class PodGroups {
 public:
  PodGroups(const Options& options, Inventory& inventory, Warnings& warnings)
      : options_(options), inventory_(inventory), warnings_(warnings) {}

  // A pod that no framework can stand for is left out with a warning.
  absl::Status Add(Pod pod, const std::string& origin);
  absl::Status Add(Workload workload);
  void AddPriorityClass(const std::string& name, std::int32_t value);

  // Adds the frameworks. All servers must be known by now.
  absl::Status Finish() &&;

 private:
  // What of a group waits until all files are read.
  struct Pending {
    std::optional<std::vector<Term>> alternatives = {};
    std::string priority_class = {};
    bool is_tied = false;
    bool wants_every_node = false;
    std::set<std::string> homes = {};
  };

  // The pods counted for a controller.
  struct Tally {
    std::int64_t pods = 0;
    std::optional<std::size_t> group = {};  // Of one of them.
    std::string parent = {};
  };

  absl::Status Count(Pod pod, std::int64_t copies, const std::string& origin);
  absl::Status AddMissingPods(Workload workload);
  absl::Status AddWorkloads();
  bool ResolveAffinity(const Pending& pending, Framework& framework);
  void ResolvePriority(const Pending& pending, Framework& framework);
  bool Settle(const Pending& pending, Framework& framework);

  const Options& options_;
  Inventory& inventory_;
  Warnings& warnings_;
  Groups groups_;
  std::vector<Pending> pending_;  // In the order of the groups.
  std::map<std::string, Tally> tallies_;
  std::vector<Workload> workloads_;
  std::map<std::string, std::int32_t> priority_classes_ = {
      {"system-cluster-critical", 2'000'000'000}, {"system-node-critical", kNodeCritical}};

  static constexpr std::int32_t kNodeCritical = 2'000'001'000;  // Kubernetes' highest priority.
};

// The warning for an object that Kubernetes takes and a cluster file cannot hold.
inline constexpr const char* kObjectLeftOut =
    "objects that a cluster file cannot hold are left out";

}  // namespace fairfill::importer
