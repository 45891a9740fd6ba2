// The server choices that pick the framework first: the lowest-scoring one that fits anywhere gets
// a task on its best server. The criterion must be plain and the same on all servers.

#include "scheduler_core/fill/fill.h"
#include "scheduler_core/fill/score_heap.h"
#include "scheduler_core/steering/suggestions.h"

namespace fairfill {
namespace {

class FrameworkFirstPicker : public Picker {
 public:
  FrameworkFirstPicker(Fill& fill, std::span<Contender> contenders)
      : fill_(fill),
        suggestions_(fill.settings().suggestions),
        contenders_(contenders),
        costs_(contenders.size()),
        heap_(contenders) {
    for (std::uint32_t i = 0; i < contenders.size(); ++i) {
      if (contenders[i].head == kNoSlot) continue;
      if (suggestions_ == nullptr) costs_[i] = fill.Cost(contenders[i], kNoSlot);
      heap_.Add(i, ScoreOf(i));
    }
    heap_.Order();
  }

  Pick Peek(ServerSlot /*visited*/) override {
    for (; !heap_.empty(); RescoreTop()) {
      Contender& contender = contenders_[heap_.top()];
      if (contender.head == kNoSlot) continue;
      const ServerSlot server = FindServer(contender, costs_[heap_.top()]);
      if (server == kNoSlot) {
        fill_.Block(contender);
      } else if (Pick pick = fill_.TryPick(contender, server); pick.contender != nullptr) {
        return pick;
      }
    }
    return {};
  }

  void OnGranted(Contender& /*contender*/) override { RescoreTop(); }

 private:
  ServerSlot FindServer(const Contender& contender, const Ratio& cost) {
    if (cost.denominator == 0) return kNoSlot;  // It needs a resource that no server has.
    const ServerSlot suggested =
        suggestions_ == nullptr ? kNoSlot : suggestions_->ServerFor(contender.head);
    return suggested != kNoSlot
               ? suggested
               : fill_.placer().Find(fill_.ShapeOf(contender), fill_.CandidatesOf(contender));
  }

  Ratio ScoreOf(std::uint32_t i) const {
    const Contender& contender = contenders_[i];
    return fill_.ScoreOf(
        contender, suggestions_ == nullptr ? costs_[i] : suggestions_->CostOf(contender.head));
  }

  void RescoreTop() {
    contenders_[heap_.top()].head == kNoSlot ? heap_.Pop() : heap_.RescoreTop(ScoreOf(heap_.top()));
  }

  Fill& fill_;
  Suggestions* suggestions_;
  std::span<Contender> contenders_;
  std::vector<Ratio> costs_;
  ScoreHeap heap_;
};

}  // namespace

std::unique_ptr<Picker> PickFrameworkFirst(Fill& fill, std::span<Contender> contenders) {
  return std::make_unique<FrameworkFirstPicker>(fill, contenders);
}

}  // namespace fairfill
