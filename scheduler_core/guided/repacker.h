#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "scheduler_core/guided/candidates.h"
#include "scheduler_core/guided/packing.h"

namespace fairfill::guided {

// Raises the packing's utility by changing one server at a time.
class Repacker {
 public:
  explicit Repacker(Packing& packing) : packing_(packing), picker_(packing) {}

  // For each framework among the candidates: forces it in, drops what is missed least until it
  // fits, fills the gap, and keeps the result if it is worth more. Returns whether anything
  // changed.
  bool Improve(Packing::Bin& bin);

  // Adds tasks of any framework until nothing that is wanted fits.
  void TopUp(Packing::Bin& bin);

  // Frameworks looked at so far: a measure of time that is the same on every machine.
  std::int64_t work() const { return work_; }

 private:
  // A framework that may have tasks on the server at hand.
  struct Item {
    std::size_t framework = 0;
    const Amounts* demand = nullptr;
    std::int64_t elsewhere = 0;  // Its tasks apart from the packing's on this server.
    std::int64_t most = 0;
    std::int64_t packed = 0;  // In the packing.
    std::int64_t kept = 0;    // In the best packing so far.
    std::int64_t tasks = 0;   // In the packing being tried.
    double marginal_utility = 0;
    double last_utility = 0;
  };

  void Load(const Packing::Bin& bin, const std::vector<std::size_t>& candidates);
  bool Store(Packing::Bin& bin);
  void Add(Item& item, std::int64_t tasks);
  void TryForcing(Item& item, std::int64_t tasks);
  void DropUntilItFits(const Item& forced);
  void FillGap();

  Packing& packing_;
  CandidatePicker picker_;
  std::vector<Item> items_;
  Amounts left_;  // Below zero while a forced task does not fit.
  std::vector<double> inverse_;
  std::vector<Item*> fitting_;
  std::int64_t work_ = 0;
  std::uint64_t visits_ = 0;
};

}  // namespace fairfill::guided
