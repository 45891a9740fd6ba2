// The round-robin server choice: at the visited server, the lowest-scoring framework that fits
// there gets a task.

#include "scheduler_core/fill/contender_index.h"
#include "scheduler_core/fill/fill.h"

namespace fairfill {
namespace {

class VisitedServerPicker : public Picker {
 public:
  VisitedServerPicker(Fill& fill, std::span<Contender> contenders)
      : fill_(fill), contenders_(contenders), index_(fill, contenders) {}

  Pick Peek(ServerSlot visited) override {
    for (std::uint32_t lowest = index_.Lowest(visited); lowest != kNoSlot;
         lowest = index_.Lowest(visited)) {
      if (Pick pick = fill_.TryPick(contenders_[lowest], visited); pick.contender != nullptr)
        return pick;
      index_.Refresh(lowest);
    }
    return {};
  }

  void OnGranted(Contender& contender) override { index_.Refresh(&contender - contenders_.data()); }

 private:
  Fill& fill_;
  std::span<Contender> contenders_;
  ContenderIndex index_;
};

}  // namespace

std::unique_ptr<Picker> PickForVisitedServer(Fill& fill, std::span<Contender> contenders) {
  return std::make_unique<VisitedServerPicker>(fill, contenders);
}

}  // namespace fairfill
