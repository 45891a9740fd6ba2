// The joint server choice: the lowest-scoring pair of framework and server gets a task.
//
// While filling, room only shrinks, so a contender's cost can only have risen since it last
// searched. The heap therefore holds lower bounds, and only its top needs to be checked.

#include "scheduler_core/fill/fill.h"
#include "scheduler_core/fill/score_heap.h"

namespace fairfill {
namespace {

class JointPicker : public Picker {
 public:
  JointPicker(Fill& fill, std::span<Contender> contenders)
      : fill_(fill), contenders_(contenders), choices_(contenders.size()), heap_(contenders) {
    for (std::uint32_t i = 0; i < contenders.size(); ++i) {
      Contender& contender = contenders[i];
      if (contender.head != kNoSlot && contender.head_tasks > 0) Choose(contender, choices_[i]);
      if (contender.head != kNoSlot) heap_.Add(i, fill.ScoreOf(contender, choices_[i].cost));
    }
    heap_.Order();
  }

  Pick Peek(ServerSlot /*visited*/) override {
    for (; !heap_.empty(); RescoreTop()) {
      Contender& contender = contenders_[heap_.top()];
      Choice& choice = choices_[heap_.top()];
      if (contender.head == kNoSlot) continue;
      ServerSlot server = choice.server;
      if (contender.head_tasks == 0) {
        // Without tasks a framework scores zero on every server, and the tie goes to the first.
        server = fill_.placer().index().Find(fill_.ShapeOf(contender), ServerIndex::Goal::kFirst,
                                             fill_.CandidatesOf(contender));
        if (server == kNoSlot) fill_.Block(contender);
      } else if (!StillHolds(contender, choice)) {
        Choose(contender, choice);
        continue;
      }
      if (server == kNoSlot) continue;
      if (Pick pick = fill_.TryPick(contender, server); pick.contender != nullptr) return pick;
    }
    return {};
  }

  void OnGranted(Contender& /*contender*/) override {
    RescoreTop();
    if (fill_.BlockThoseWithoutRoom()) heap_.DropBlocked();
  }

 private:
  // A contender's best server when it last searched.
  struct Choice {
    ServerSlot server = kNoSlot;
    Ratio cost;
  };

  bool StillHolds(const Contender& contender, const Choice& choice) {
    if (choice.server == kNoSlot ||
        !fill_.cluster().CanTake(fill_.ShapeOf(contender), choice.server))
      return false;
    const Ratio cost = fill_.Cost(contender, choice.server);
    return cost.numerator == choice.cost.numerator && cost.denominator == choice.cost.denominator;
  }

  void Choose(Contender& contender, Choice& choice) {
    choice.server = fill_.placer().Find(fill_.ShapeOf(contender), fill_.CandidatesOf(contender));
    if (choice.server == kNoSlot) return fill_.Block(contender);
    choice.cost = fill_.Cost(contender, choice.server);
  }

  void RescoreTop() {
    const Contender& contender = contenders_[heap_.top()];
    contender.head == kNoSlot
        ? heap_.Pop()
        : heap_.RescoreTop(fill_.ScoreOf(contender, choices_[heap_.top()].cost));
  }

  Fill& fill_;
  std::span<Contender> contenders_;
  std::vector<Choice> choices_;
  ScoreHeap heap_;
};

}  // namespace

std::unique_ptr<Picker> PickJointly(Fill& fill, std::span<Contender> contenders) {
  return std::make_unique<JointPicker>(fill, contenders);
}

}  // namespace fairfill
