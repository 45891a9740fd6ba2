// The best-fit server choice: the lowest-scoring framework gets a task on the server whose free
// room is most like its demand. The criterion must be plain and the same on all servers.

#include "scheduler_core/fill/fill.h"
#include "scheduler_core/fill/score_heap.h"

namespace fairfill {

void FillByBestFit(Fill& fill) {
  std::vector<Contender>& contenders = fill.contenders();
  std::vector<Ratio> costs(contenders.size());
  ScoreHeap heap(contenders);
  for (std::uint32_t i = 0; i < contenders.size(); ++i) {
    costs[i] = fill.Cost(contenders[i], kNoSlot);
    // An infinite cost means a resource that no server has.
    costs[i].denominator == 0 ? fill.Block(contenders[i])
                              : heap.Add(i, fill.ScoreOf(contenders[i], costs[i]));
  }
  heap.Order();

  while (!heap.empty()) {
    Contender& contender = contenders[heap.top()];
    const ServerSlot server = fill.FindServer(contender, ServerIndex::Goal::kBestFit);
    if (server == kNoSlot) {
      fill.Block(contender);
    } else if (!fill.Serve(contender, server, fill.settings().step)) {
      return;
    }
    contender.head == kNoSlot ? heap.Pop()
                              : heap.RescoreTop(fill.ScoreOf(contender, costs[heap.top()]));
  }
}

}  // namespace fairfill
