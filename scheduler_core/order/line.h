#pragma once

#include <functional>
#include <vector>

#include "scheduler_core/order/lanes.h"
#include "scheduler_core/order/queue_walk.h"

namespace fairfill {

// Who goes next? The waiting frameworks, in the order in which each would get its next grant if
// none got one meanwhile. Reservations, backfill, preemption, consolidation and Explain all follow
// it. The filling loop ranks by the same keys, with heaps of its own for speed.
class Line {
 public:
  using Scores = std::function<Ratio(FrameworkSlot)>;

  Line(const Order& order, Scores scores, const std::vector<FrameworkSlot>& frameworks);

  // Takes out the first, or returns kNoSlot. A long line is sorted only as far as it is followed.
  FrameworkSlot Next();

  // Must hear of each framework whose tasks have changed. It loses its place, and if it `waits` it
  // gets a new one.
  void Refresh(FrameworkSlot slot, bool waits);

 private:
  struct Entry {
    FrameworkSlot slot;
    std::uint32_t ticket;  // The entry is void once the framework has a later one.
    Tier tier = {};
    Ratio score = {};
    Order::Seniority seniority = {};  // Only of one that has no task.
  };
  struct Waiting {
    std::vector<Entry> unranked;
    absl::InlinedVector<std::pair<ResourceSet, std::vector<Entry>>, 1> heaps;  // By lane.
    std::vector<Entry>* first = nullptr;
  };

  bool ComesLater(const Entry& a, const Entry& b) const;
  void Rank(Entry entry, Waiting& waiting);
  void Pop(std::vector<Entry>& heap);
  FrameworkSlot FirstIn(QueueSlot queue);

  const Order& order_;
  Scores scores_;
  QueueWalk walk_;
  std::optional<Lanes> lanes_;
  absl::flat_hash_map<QueueSlot, Waiting> by_queue_;
  absl::flat_hash_map<FrameworkSlot, std::uint32_t> tickets_;
};

// The whole line.
std::vector<FrameworkSlot> LineUp(const Order& order, Line::Scores scores,
                                  std::vector<FrameworkSlot> frameworks);

}  // namespace fairfill
