#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "fairfill/optimum.h"
#include "scheduler_core/optimum/dense_cluster.h"
#include "scheduler_core/optimum/device_rules.h"
#include "scheduler_core/optimum/problem.h"
#include "scheduler_core/optimum/queue_tree.h"

namespace fairfill::optimum {

// A cluster with its alike servers and its alike frameworks taken together. That loses nothing: the
// objectives are concave and symmetric, so some optimum treats alike things alike.
class GroupedCluster {
 public:
  struct Kind {
    Amounts capacity = {};  // Of one server: the resources, then the device rules.
    std::vector<bool> admitted_by_rule = {};
    std::vector<double> own_coefficients = {};  // By framework, if the caller gave them.
    std::vector<std::size_t> servers = {};
  };

  // The arguments must be valid, and outlive the result.
  static absl::StatusOr<GroupedCluster> Make(const ClusterSpec& spec, const QueueTree& queues,
                                             const OptimumOptions& options);

  const std::vector<std::string>& resources() const { return resources_; }
  const DeviceRules& device_rules() const { return device_rules_; }
  std::size_t dimensions() const { return resources_.size() + device_rules_.size(); }
  const std::vector<Kind>& kinds() const { return kinds_; }

  // Only frameworks that can have a task are in a group.
  std::size_t group_count() const { return members_.size(); }
  const std::vector<std::size_t>& MembersOf(std::size_t group) const { return members_[group]; }

  // Made on each call, since all groups' options together may be large. With queues, its level
  // is not divided by a weight until SetPathWeights().
  Group GroupAt(std::size_t group) const;
  ByKindAndResource Capacity() const;

  void KeepGroups(const std::vector<bool>& kept) { KeepOnly(kept, members_); }
  void SetPathWeights(std::vector<double> by_group) { path_weights_ = std::move(by_group); }

  bool MayRun(std::size_t framework, const Kind& kind) const;
  bool CoefficientsVaryByKind() const;

 private:
  GroupedCluster(const ClusterSpec& spec, const QueueTree& queues, const OptimumOptions& options);

  absl::Status GroupServers();
  absl::Status GroupFrameworks();
  absl::Status ReadOwnCoefficients(std::size_t server, Kind& kind) const;
  double SharedCoefficient(std::size_t framework) const;

  const ClusterSpec* spec_;
  const QueueTree* queues_;
  const OptimumOptions* options_;
  OptimumCriterion criterion_;
  bool has_own_coefficients_;
  std::vector<std::string> resources_;
  DeviceRules device_rules_;
  DistinctRules rules_;
  std::vector<Amounts> demands_;
  std::vector<Kind> kinds_;
  std::vector<std::vector<std::size_t>> members_;
  std::vector<double> path_weights_;
};

}  // namespace fairfill::optimum
