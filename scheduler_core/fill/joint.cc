// The joint server choice: the lowest-scoring pair of framework and server gets a task.

#include "scheduler_core/fill/fill.h"
#include "scheduler_core/fill/score_heap.h"

namespace fairfill {
namespace {

// A contender's best server when it last looked. While filling, room only shrinks, so the cost can
// only have risen since: the heap holds lower bounds, and only its top needs to be checked.
struct Choice {
  ServerSlot server = kNoSlot;
  Ratio cost;
};

bool StillHolds(Fill& fill, const Contender& contender, const Choice& choice) {
  if (choice.server == kNoSlot ||
      !fill.cluster().CanTake(fill.cluster().shapes()[contender.shape], choice.server)) {
    return false;
  }
  const Ratio cost = fill.Cost(contender, choice.server);
  return cost.numerator == choice.cost.numerator && cost.denominator == choice.cost.denominator;
}

}  // namespace

void FillJointly(Fill& fill) {
  std::vector<Contender>& contenders = fill.contenders();
  std::vector<Choice> choices(contenders.size());
  ScoreHeap heap(contenders);
  for (std::uint32_t i = 0; i < contenders.size(); ++i) heap.Add(i, Ratio{});
  heap.Order();

  while (!heap.empty()) {
    Contender& contender = contenders[heap.top()];
    Choice& choice = choices[heap.top()];
    // Without tasks it scores zero on every server, and the tie goes to the first.
    const bool is_new = fill.cluster().framework(contender.head).held() == 0;
    if (is_new || StillHolds(fill, contender, choice)) {
      const ServerSlot server =
          is_new ? fill.FindServer(contender, ServerIndex::Goal::kFirst) : choice.server;
      if (server == kNoSlot) {
        fill.Block(contender);
      } else if (!fill.Serve(contender, server, fill.settings().step)) {
        return;
      }
    } else {
      choice.server = fill.FindServer(contender, fill.state().index.goal());
      if (choice.server == kNoSlot) {
        fill.Block(contender);
      } else {
        choice.cost = fill.Cost(contender, choice.server);
      }
    }
    contender.head == kNoSlot ? heap.Pop() : heap.RescoreTop(fill.ScoreOf(contender, choice.cost));
  }
}

}  // namespace fairfill
