#include <gmock/gmock.h>

#include "server/solver/messages.h"

namespace fairfill::server {
namespace {

TEST(SolverMessages, KeepTheControlsOverPreemption) {
  const ClusterSpec spec = {
      .frameworks = {{.name = "f", .may_preempt = false}, {.name = "g", .evict_last = true}},
      .queues = {{.name = "a", .priority = -2},
                 {.name = "b", .preempt_within = PreemptWithin::kNone}}};
  const ClusterSpec received = DecodeProblem(EncodeProblem(spec)).value();
  EXPECT_EQ(received.queues, spec.queues);
  EXPECT_EQ(received.frameworks, spec.frameworks);
}

TEST(SolverMessages, KeepTheSelectorOfAQueue) {
  const ClusterSpec spec = {.queues = {{.name = "a", .selector = "model=t4"}}};
  EXPECT_EQ(DecodeProblem(EncodeProblem(spec)).value().queues, spec.queues);
}

}  // namespace
}  // namespace fairfill::server
