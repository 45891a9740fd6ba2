#pragma once

// A reallocation that was planned on a copy of the cluster, while the cluster itself moved on.
//
// It is carried out in steps. One is left out whole if it fails the draft's check, or if the
// servers and frameworks that it was chosen for have changed. If nothing has changed, the result is
// the very plan.

#include <memory>
#include <string>
#include <vector>

#include "scheduler_core/commands/plan_steps.h"
#include "scheduler_core/commands/rest.h"
#include "scheduler_core/draft/draft.h"

namespace fairfill {

class Proposal {
 public:
  // `after` is the copy with the plan applied. It is not kept.
  Proposal(Plan plan, ReallocateMode mode, const Cluster& after,
           std::optional<Rest> rest = std::nullopt);

  // What the copy found, with the edition that the writer had when the copy was made.
  const std::optional<Rest>& rest() const { return rest_; }

  // Carries out the next steps, until so many changes have been tried. The draft's undo log must
  // not outlive it.
  void CarryOn(Draft& draft, std::size_t most_changes);

  bool is_done() const { return progress_.is_done; }
  bool is_under_way() const { return progress_.next_step > 0 && !progress_.is_done; }
  std::int64_t evictions_left() const { return plan_.evictions - progress_.evictions; }
  // Whether so much of it had to be left out that to plan on a copy again might never end.
  bool was_overtaken() const { return 2 * progress_.changes_left_out > plan_.changes.size(); }

 private:
  // A framework as the plan leaves it.
  struct Expected {
    std::shared_ptr<const Framework> spec;
    std::string shape_key;
    std::int64_t running = 0;
    std::int64_t settled = 0;
    std::size_t members = 0;
  };
  struct Progress {
    std::size_t next_step = 0;
    std::size_t put_off = 0;  // So many of `put_off_` count.
    std::int64_t evictions = 0;
    std::size_t changes_left_out = 0;
    bool is_done = false;
  };

  bool TryStep(Draft& draft, const PlanStep& step) const;
  bool IsAsPlanned(const Cluster& cluster, FrameworkSlot slot, ServerSlot server) const;
  bool GangEndsAsPlanned(const Cluster& cluster, FrameworkSlot member) const;
  bool KeepsGuarantees(const Cluster& cluster, FrameworkSlot owner) const;
  void Finish(Draft& draft);

  Plan plan_;
  std::optional<Rest> rest_;
  std::vector<PlanStep> steps_;
  absl::flat_hash_map<std::string, std::shared_ptr<const Server>> servers_;
  absl::flat_hash_map<std::string, Expected> frameworks_;
  // By queue and guaranteed resource, what the plan leaves it.
  absl::flat_hash_map<std::pair<std::string, std::string>, MilliTotal> left_to_queues_;

  Progress progress_;
  PlanStep put_off_;  // Steps may depend on later ones, so those that fail get one try together.
};

}  // namespace fairfill
