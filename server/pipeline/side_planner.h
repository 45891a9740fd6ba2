#pragma once

// To reallocate a large cluster takes seconds, and no other write should wait for that. So it is
// planned on a copy of the replica, by a thread of its own, one at a time. The writer then commits
// the proposal: whole if no other write has come meanwhile, and otherwise in slices, of which each
// answers one call and sets `more`.

#include <deque>
#include <functional>
#include <optional>

#include "server/pipeline/committer.h"
#include "server/pipeline/side_solver.h"
#include "server/pipeline/side_thread.h"

namespace fairfill::server {

struct SidePlanning {
  // A smaller cluster is planned by the writer. Servers, frameworks and tasks count.
  std::size_t least_objects = 20'000;
  std::size_t changes_per_slice = 1000;
};

// Stands in front of the committer. All its methods are for the writer's thread.
class SidePlanner {
 public:
  // `wake` is called, on another thread, when Advance has work.
  SidePlanner(Committer& committer, Replica& replica, SchedulerOptions options,
              const SidePlanning& limits, std::function<void()> wake)
      : committer_(committer),
        replica_(replica),
        options_(std::move(options)),
        limits_(limits),
        side_solver_(committer, wake),
        thread_(std::move(wake)) {}

  // Stages the write now or, if it is a long one, in a later Advance.
  void Stage(Write write, absl::Time now);
  void Advance(absl::Time now);

  // Stages all that it holds, however long that takes.
  void Finish(absl::Time now);

 private:
  // A proposal that has further slices, and whose calls get them.
  struct UnderWay {
    std::shared_ptr<Proposal> proposal;
    std::string caller;
    Reallocate reallocate;
    absl::Time last_call;
  };

  bool IsLong(const Write& write, absl::Time now) const;
  bool Continues(const Write& write, absl::Time now) const;
  void Start(Write write, absl::Time now);
  Preparation Prepare(const Write& write, absl::Time now);
  void StagePlanned(absl::Time now);
  void StagePrepared(Write write, Preparation preparation, absl::Time now);

  Committer& committer_;
  Replica& replica_;
  const SchedulerOptions options_;
  const SidePlanning limits_;
  SideSolver side_solver_;  // For all writes but reallocations.

  std::deque<Write> waiting_;
  std::optional<UnderWay> under_way_;
  bool is_busy_ = false;        // Whether others have written since the copy was made.
  bool was_overtaken_ = false;  // Then the writer plans the next one itself, which always gets on.

  // The other thread has these while it is in use.
  std::uint64_t edition_ = 0;  // The writer's, when the copy was made or earlier.
  Write planned_;
  ReallocationMemory memory_;
  SideThread<Preparation> thread_;
};

}  // namespace fairfill::server
