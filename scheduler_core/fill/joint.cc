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
      : fill_(fill), contenders_(contenders), scored_after_(contenders.size()), heap_(contenders) {
    for (std::uint32_t i = 0; i < contenders.size(); ++i) {
      const Contender& contender = contenders[i];
      if (contender.head == kNoSlot) continue;
      if (contender.head_tasks > 0 && fill.ChoiceOf(contender).searches == 0) Choose(contender);
      heap_.Add(i, Score(i));
    }
    heap_.Order();
  }

  Pick Peek(ServerSlot /*visited*/) override {
    for (; !heap_.empty(); RescoreTop()) {
      Contender& contender = contenders_[heap_.top()];
      if (contender.head == kNoSlot) continue;
      const Choice& choice = fill_.ChoiceOf(contender);
      ServerSlot server = choice.server;
      if (choice.searches > 0 && server == kNoSlot) {
        fill_.Block(contender);
      } else if (contender.head_tasks == 0) {
        // Without tasks a framework scores zero on every server, so all of them tie.
        server = fill_.placer().FindAny(fill_.ShapeOf(contender), fill_.CandidatesOf(contender));
        if (server == kNoSlot) fill_.Block(contender);
      } else if (scored_after_[heap_.top()] != choice.searches) {
        continue;
      } else if (!StillHolds(contender, choice)) {
        Choose(contender);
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
  bool StillHolds(const Contender& contender, const Choice& choice) {
    if (choice.server == kNoSlot ||
        !fill_.cluster().CanTake(fill_.ShapeOf(contender), choice.server))
      return false;
    const Ratio cost = fill_.Cost(contender, choice.server);
    return cost.numerator == choice.cost.numerator && cost.denominator == choice.cost.denominator;
  }

  void Choose(const Contender& contender) {
    Choice& choice = fill_.ChoiceOf(contender);
    ++choice.searches;
    choice.server = fill_.placer().Find(fill_.ShapeOf(contender), fill_.CandidatesOf(contender));
    // Without a server it comes to the top, and is blocked there.
    choice.cost = choice.server == kNoSlot ? Ratio() : fill_.Cost(contender, choice.server);
  }

  Ratio Score(std::uint32_t position) {
    const Choice& choice = fill_.ChoiceOf(contenders_[position]);
    scored_after_[position] = choice.searches;
    return fill_.ScoreOf(contenders_[position], choice.cost);
  }

  void RescoreTop() {
    contenders_[heap_.top()].head == kNoSlot ? heap_.Pop() : heap_.RescoreTop(Score(heap_.top()));
  }

  Fill& fill_;
  std::span<Contender> contenders_;
  std::vector<std::uint32_t> scored_after_;  // So many searches for its shape.
  ScoreHeap heap_;
};

}  // namespace

std::unique_ptr<Picker> PickJointly(Fill& fill, std::span<Contender> contenders) {
  return std::make_unique<JointPicker>(fill, contenders);
}

}  // namespace fairfill
