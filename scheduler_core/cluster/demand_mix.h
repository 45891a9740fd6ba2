#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "absl/functional/function_ref.h"
#include "fairfill/model.h"

// What a cluster has learned of the demands that frameworks ask for. The `pack` policy keeps room
// usable for this mix, and fragmentation is measured against it.
//
// Tasks count when they are asked for, and not when they are granted: so a demand counts while it
// waits, and a grant costs nothing here. Demands that are much alike share one entry. Weights halve
// as more is asked, so the mix follows a change. Readers get a copy that is replaced only once
// enough has changed, which lets them cache what they work out from it. All of this follows from
// the logged changes alone, and is stored in the snapshot.
namespace fairfill {

class DemandMix {
 public:
  static constexpr std::size_t kMostKinds = 256;
  // A demand with longer constraints is learned without them, which bounds the size of the mix.
  static constexpr std::size_t kMostRuleBytes = 2048;
  // One request counts as at most so many tasks, and so does one without max_tasks.
  static constexpr std::int64_t kMostTasksCounted = 64;
  // A task that is asked for once is forgotten after five halvings.
  static constexpr std::int64_t kWeightOfTask = 16;

  // Demands that have the same constraints and resources, and nearly the same amounts.
  struct Kind {
    // One framework that asked. Only its name, demand and constraints matter.
    std::shared_ptr<const Framework> example;
    std::int64_t weight = 0;
    std::uint64_t key = 0;  // KeyOf(*example).
  };
  using Kinds = std::vector<Kind>;

  // All of the state but the recent kinds.
  struct Progress {
    std::shared_ptr<const Kinds> published = std::make_shared<const Kinds>();
    std::int64_t unpublished_weight = 0;
    std::int64_t asks = 0;  // Since the last halving.
  };

  // What takes back one call of Learn.
  struct Undo {
    Progress progress;
    std::size_t index = 0;
    std::optional<Kind> kind;  // What `index` held, if anything.
    Kinds before_halving;      // Empty if there was none.
  };

  // How many tasks the framework of an example still waits for.
  using WaitingTasks = absl::FunctionRef<std::int64_t(const Framework& example)>;

  DemandMix() = default;
  DemandMix(Kinds recent, Progress progress)
      : recent_(std::move(recent)), progress_(std::move(progress)) {}

  // Equal for frameworks whose demands have the same constraints and nearly the same amounts.
  static std::uint64_t KeyOf(const Framework& framework);
  // The same, whatever their constraints.
  static std::uint64_t KeyOf(const Resources& demand);

  // Counts a request for `tasks` more tasks, in a cluster of so many servers.
  Undo Learn(std::shared_ptr<const Framework> framework, std::int64_t tasks, std::size_t servers,
             WaitingTasks waiting);
  void Revert(const Undo& undo);

  // The mix to decide by. The pointer changes whenever the contents do.
  const std::shared_ptr<const Kinds>& published() const { return progress_.published; }

  const Kinds& recent() const { return recent_; }
  const Progress& progress() const { return progress_; }

 private:
  std::size_t PlaceFor(std::uint64_t key) const;
  void Halve(WaitingTasks waiting);
  bool IsWorthPublishing(std::uint64_t key, std::int64_t weight) const;

  Kinds recent_;
  Progress progress_;
};

}  // namespace fairfill
