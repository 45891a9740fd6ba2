#pragma once

#include <cstdint>
#include <limits>
#include <vector>

#include "scheduler_core/guided/guide.h"

namespace fairfill::test {

inline constexpr std::int64_t kNoCap = std::numeric_limits<std::int64_t>::max();

// Tasks ÷ optimum, over the frameworks that can have a task.
struct Ratios {
  double mean = 0;  // Geometric, by weight.
  double worst = 0;
};

// Keeps the books for a guide, and fails the test when a grant breaks a rule.
class GuidedCluster {
 public:
  explicit GuidedCluster(ClusterSpec spec);

  std::vector<guided::Grant> Fill(const std::vector<std::size_t>& servers,
                                  std::int64_t most_tasks = kNoCap);
  std::vector<guided::Grant> FillAll(std::int64_t most_tasks = kNoCap);

  // Without the guide, and without checks. Below zero releases.
  void Add(std::size_t framework, std::size_t server, std::int64_t tasks);

  // How many more tasks every rule allows there.
  std::int64_t RoomFor(std::size_t framework, std::size_t server) const;
  bool IsFull() const;

  std::int64_t TasksOf(std::size_t framework) const { return held_[framework]; }
  std::int64_t TasksOn(std::size_t framework, std::size_t server) const;
  Ratios RatiosToOptimum() const;
  const ClusterSpec& spec() const { return spec_; }
  const Optimum& optimum() const { return optimum_; }

 private:
  std::int64_t Wanted(std::size_t framework) const;

  ClusterSpec spec_;
  Optimum optimum_;
  guided::Guide guide_;
  std::vector<std::int64_t> held_;
  std::vector<Resources> free_;
  std::vector<std::map<std::size_t, std::int64_t>> tasks_on_;
};

}  // namespace fairfill::test
