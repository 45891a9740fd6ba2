#pragma once

#include <memory>
#include <vector>

#include "scheduler_core/fill/fill.h"
#include "scheduler_core/guided/steering/navigator.h"

namespace fairfill {

// Grants what the guide packs into a cluster's free room. It leaves gangs to be started by others.
// What it keeps is taken back with the draft that changed it.
class Steering {
 public:
  explicit Steering(Navigator navigator) : navigator_(std::move(navigator)) {}

  Navigator& navigator() { return navigator_; }

  // Fills until nothing fits, the draft is full or the limit on tasks is reached. Returns false,
  // having granted nothing, if there is room to fill but no course to follow.
  bool Run(Draft& draft, ServerIndex& index, const std::vector<Blocked>& blocked);

 private:
  // A packing, and how much of it has been granted.
  struct Progress {
    std::shared_ptr<const Course> course;
    std::shared_ptr<const std::vector<guided::Grant>> grants;
    std::size_t next = 0;
    std::int64_t tasks_of_next = 0;
  };
  // Where a full reply stopped it, and the cluster as it was then.
  struct Pause {
    Progress progress;
    TaskId next_task_id = 0;
    Totals available;
    std::vector<guided::Need> needs;
  };

  std::vector<guided::Opening> Describe(const Cluster& cluster, const guided::Guide& guide,
                                        const std::vector<ServerSlot>& servers) const;
  bool CanResume(const Cluster& cluster, const std::shared_ptr<const Course>& course) const;
  bool Grant(Draft& draft, Progress progress);
  void SetPause(Draft& draft, std::shared_ptr<const Pause> pause);

  Navigator navigator_;
  std::shared_ptr<const Pause> pause_;
};

}  // namespace fairfill
