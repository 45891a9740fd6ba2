#pragma once

// A Placement is Place's answer, and the only thing that can be granted. Only Place can make one,
// and the layer check lets no other file call Draft::Grant, so no pass can get round the rules.

#include <span>

#include "scheduler_core/draft/draft.h"
#include "scheduler_core/placement/hold_trade.h"

namespace fairfill {

enum class WhyNot : std::uint8_t {
  kPlaced,
  kNotAllowed,  // A rule forbids it, whatever room there is.
  kNoRoom,      // None was found in this view.
  kNeverFits,   // It is proved that it would not fit even if the servers were empty.
};

enum class IdOrder : std::uint8_t { kByTopology, kAsPlaced };

class Placement {
 public:
  explicit Placement(WhyNot why_not = WhyNot::kNoRoom) : why_not_(why_not) {}

  explicit operator bool() const { return !places_.empty(); }
  WhyNot why_not() const { return why_not_; }
  std::span<const Assignment> places() const { return places_; }

 private:
  friend class Placer;
  friend Placement PlaceAsBefore(const Cluster&, std::span<const Assignment>, RoomSource);
  friend bool Grant(Draft&, const Placement&, IdOrder);

  Placement(std::span<const Assignment> places, RoomSource source)
      : places_(places.begin(), places.end()),
        source_(source),
        why_not_(places.empty() ? WhyNot::kNoRoom : WhyNot::kPlaced) {}

  absl::InlinedVector<Assignment, 1> places_;
  std::vector<HoldMove> hold_moves_;  // They come first.
  RoomSource source_ = RoomSource::kAvailable;
  WhyNot why_not_;
};

// Place, for a job whose places were chosen earlier: by a promise, a reservation or a trial. It
// gets all of them, if the rules and the room still allow that, or none.
Placement PlaceAt(const Cluster& cluster, std::span<const Assignment> places, RoomSource source);

// The same for tasks that a trial only pretends to start, because they run or are promised already.
// Topology has bound them once, and does not again.
Placement PlaceAsBefore(const Cluster& cluster, std::span<const Assignment> places,
                        RoomSource source);

// Whether it has places, and both the cluster's limit on tasks and the plan's budget allow them.
bool MayGrant(Draft& draft, const Placement& placement);

// Returns false if it has no places.
bool Grant(Draft& draft, const Placement& placement, IdOrder order = IdOrder::kByTopology);

}  // namespace fairfill
