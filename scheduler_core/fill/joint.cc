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

// Without tasks a framework scores zero on every server, and the tie goes to the first.
bool IsNew(const Fill& fill, const Contender& contender) {
  return fill.cluster().framework(contender.head).held() == 0;
}

void Choose(Fill& fill, Contender& contender, Choice& choice) {
  choice.server = fill.FindServer(contender, fill.state().index.goal());
  if (choice.server == kNoSlot) return fill.Block(contender);
  choice.cost = fill.Cost(contender, choice.server);
}

}  // namespace

void FillJointly(Fill& fill) {
  std::vector<Contender>& contenders = fill.contenders();
  std::vector<Choice> choices(contenders.size());
  ScoreHeap heap(contenders);
  for (std::uint32_t i = 0; i < contenders.size(); ++i) {
    if (!IsNew(fill, contenders[i])) Choose(fill, contenders[i], choices[i]);
    if (contenders[i].head != kNoSlot) heap.Add(i, fill.ScoreOf(contenders[i], choices[i].cost));
  }
  heap.Order();

  while (!heap.empty()) {
    Contender& contender = contenders[heap.top()];
    Choice& choice = choices[heap.top()];
    const TaskId next_id = fill.cluster().next_task_id();
    if (IsNew(fill, contender)) {
      const ServerSlot first = fill.FindServer(contender, ServerIndex::Goal::kFirst);
      if (first == kNoSlot) fill.Block(contender);
      if (first != kNoSlot && !fill.Serve(contender, first, fill.settings().step)) return;
    } else if (!StillHolds(fill, contender, choice)) {
      Choose(fill, contender, choice);
    } else if (!fill.Serve(contender, choice.server, fill.settings().step)) {
      return;
    }
    contender.head == kNoSlot ? heap.Pop() : heap.RescoreTop(fill.ScoreOf(contender, choice.cost));
    if (fill.cluster().next_task_id() != next_id && fill.BlockThoseWithoutRoom())
      heap.DropBlocked();
  }
}

}  // namespace fairfill
