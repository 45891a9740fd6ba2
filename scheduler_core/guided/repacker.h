#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "scheduler_core/guided/draft.h"
#include "scheduler_core/guided/shortlist.h"

namespace fairfill::guided {

// Raises the draft's worth by changing one server at a time.
class Repacker {
 public:
  explicit Repacker(Draft& draft) : draft_(draft), shortlist_(draft) {}

  // For each framework on a shortlist: forces it in, drops what is missed least until it fits,
  // fills the gap, and keeps the result if it is worth more. Returns whether anything changed.
  bool Improve(Draft::Bin& bin);

  // Adds tasks of any framework until nothing that is wanted fits.
  void TopUp(Draft::Bin& bin);

  // Frameworks looked at so far: a measure of time that is the same on every machine.
  std::int64_t effort() const { return effort_; }

 private:
  // A framework that may have tasks on the server at hand.
  struct Item {
    std::size_t framework = 0;
    const Amounts* demand = nullptr;
    std::int64_t elsewhere = 0;  // Its tasks apart from the draft's on this server.
    std::int64_t most = 0;
    std::int64_t drafted = 0;  // In the draft.
    std::int64_t kept = 0;     // In the best packing so far.
    std::int64_t tasks = 0;    // In the packing being tried.
    double next_worth = 0;
    double last_worth = 0;
  };

  void Load(const Draft::Bin& bin, const std::vector<std::size_t>& shortlist);
  bool Store(Draft::Bin& bin);
  void Add(Item& item, std::int64_t tasks);
  void TryForcing(Item& item, std::int64_t tasks);
  void DropUntilItFits(const Item& forced);
  void FillGap();

  Draft& draft_;
  Shortlist shortlist_;
  std::vector<Item> items_;
  Amounts left_;  // Below zero while a forced task does not fit.
  std::vector<double> inverse_;
  std::vector<Item*> fitting_;
  std::int64_t effort_ = 0;
  std::uint64_t visits_ = 0;
};

}  // namespace fairfill::guided
