#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "scheduler_core/fill/best_fit_distance.h"
#include "scheduler_core/fill/server_index.h"

// The searches that ServerIndex runs over its BoundTree. An item is a server's rank by name.
namespace fairfill {

class ServerQuery {
 public:
  using Lanes = BoundTree::Lanes;
  using Node = BoundTree::Node;
  using Columns = ServerIndex::Columns;

  ServerQuery(const Cluster& cluster, const ShapeEntry& shape,
              const std::vector<ServerSlot>& by_rank)
      : cluster_(cluster), shape_(shape), by_rank_(by_rank) {}

  double floor() const { return floor_; }
  ServerSlot best() const { return best_rank_ == kNoSlot ? kNoSlot : by_rank_[best_rank_]; }

 protected:
  static constexpr std::size_t kLanes = BoundTree::kLanes;

  void DropClosed(Node node, Lanes& promise) const {
    const BoundTree::BitLanes& word = node.words[shape_.gate / Gates::kPerWord];
    const std::uint64_t bit = std::uint64_t{1} << (shape_.gate % Gates::kPerWord);
    for (std::size_t i = 0; i < kLanes; ++i) {
      promise[i] = (word[i] & bit) != 0 ? promise[i] : BoundTree::kNothing;
    }
  }

  void DropFull(Node node, Lanes& promise) const {
    for (const Need& need : shape_.demand) {
      const Lanes& free = node.columns[Columns::kFree + need.resource];
      const auto amount = static_cast<double>(need.amount);
      for (std::size_t i = 0; i < kLanes; ++i) {
        promise[i] = free[i] >= amount ? promise[i] : BoundTree::kNothing;
      }
    }
  }

  bool RanksAfterBest(Node node, std::size_t lane) const {
    return -node.columns[Columns::kNegatedRank][lane] > best_rank_;
  }

  bool CanTake(std::uint32_t rank) const { return cluster_.CanTake(shape_, by_rank_[rank]); }
  const ServerEntry& ServerAt(std::uint32_t rank) const { return cluster_.server(by_rank_[rank]); }

  const Cluster& cluster_;
  const ShapeEntry& shape_;
  const std::vector<ServerSlot>& by_rank_;
  std::uint32_t best_rank_ = kNoSlot;
  double floor_ = std::numeric_limits<double>::lowest();
  double ceiling_ = floor_;  // A lane that promises more may do better than tie.
};

class FirstQuery : public ServerQuery {
 public:
  using ServerQuery::ServerQuery;

  void Promise(Node node, Lanes& promise) const {
    promise = node.columns[Columns::kNegatedRank];
    DropFull(node, promise);
    DropClosed(node, promise);
  }
  static bool Hopeless(Node /*node*/, std::size_t /*lane*/, double /*promise*/) { return false; }
  void Visit(std::uint32_t rank) {
    if (rank > best_rank_ || !CanTake(rank)) return;
    best_rank_ = rank;
    floor_ = -static_cast<double>(rank);
  }
};

class AllQuery : public FirstQuery {
 public:
  using FirstQuery::FirstQuery;

  void Visit(std::uint32_t rank) {
    if (CanTake(rank)) found.push_back(by_rank_[rank]);
  }

  std::vector<ServerSlot> found;
};

// Seeks the server that could hold the most tasks, were they divisible.
template <bool kResidual>
class RoomiestQuery : public ServerQuery {
 public:
  RoomiestQuery(const ServerQuery& base, const Columns& columns)
      : ServerQuery(base), first_column_(kResidual ? Columns::kFree : columns.capacity) {
    floor_ = 1 - kRoundingMargin;
    for (const Need& need : shape_.demand)
      per_need_.push_back(1 / static_cast<double>(need.amount));
  }

  void Promise(Node node, Lanes& promise) const {
    Lanes tasks;
    tasks.fill(std::numeric_limits<double>::infinity());
    for (std::size_t n = 0; n < per_need_.size(); ++n) {
      const Lanes& room = node.columns[first_column_ + shape_.demand[n].resource];
      const double per_need = per_need_[n];
      for (std::size_t i = 0; i < kLanes; ++i) tasks[i] = std::min(tasks[i], room[i] * per_need);
    }
    if (!kResidual) DropFull(node, tasks);
    DropClosed(node, tasks);
    promise = tasks;
  }

  // Bounds are whole numbers, rounded up, so this much is exact.
  bool Hopeless(Node node, std::size_t lane, double promise) const {
    if (promise > ceiling_ || !RanksAfterBest(node, lane)) return false;
    return std::any_of(shape_.demand.begin(), shape_.demand.end(), [&](const Need& need) {
      const auto bound = static_cast<Milli>(node.columns[first_column_ + need.resource][lane]);
      return MilliTotal{need.amount} * best_whole_ >= MilliTotal{best_part_} * bound;
    });
  }

  void Visit(std::uint32_t rank) {
    if (!CanTake(rank)) return;
    const ServerEntry& server = ServerAt(rank);
    const Ratio cost =
        LargestFraction(shape_.demand, kResidual ? server.available : server.capacity);
    const auto part = static_cast<Milli>(cost.numerator);
    const auto whole = static_cast<Milli>(cost.denominator);
    const MilliTotal excess = MilliTotal{part} * best_whole_ - MilliTotal{best_part_} * whole;
    if (excess > 0 || (excess == 0 && rank > best_rank_)) return;
    best_rank_ = rank;
    best_part_ = part;
    best_whole_ = whole;
    const double tasks = static_cast<double>(whole) / static_cast<double>(part);
    floor_ = tasks * (1 - kRoundingMargin);
    ceiling_ = tasks * (1 + kRoundingMargin);
  }

 private:
  std::size_t first_column_;
  absl::InlinedVector<double, 8> per_need_;
  Milli best_part_ = 1;
  Milli best_whole_ = 0;
};

class BestFitQuery : public ServerQuery {
 public:
  BestFitQuery(const ServerQuery& base, const Columns& columns)
      : ServerQuery(base), columns_(columns), distance_(cluster_, shape_.demand) {}

  // Each ratio F(r)/F(ρ) below a lane lies between bounds given by the lane's box of mixes.
  void Promise(Node node, Lanes& promise) const {
    constexpr double kTiny = 1e-200;  // Keeps zero over zero from being NaN.
    const Lanes& most = node.columns[columns_.mix + distance_.dominant()];
    const Lanes& least = node.columns[columns_.negated_mix + distance_.dominant()];
    Lanes per_most;
    Lanes per_least;
    Lanes closeness = {};
    for (std::size_t i = 0; i < kLanes; ++i) {
      per_most[i] = 1 / std::max(most[i], kTiny);
      per_least[i] = 1 / std::max(-least[i], kTiny);
    }
    for (const BestFitDistance::Term& term : distance_.terms()) {
      const Lanes& high = node.columns[columns_.mix + term.resource];
      const Lanes& low = node.columns[columns_.negated_mix + term.resource];
      for (std::size_t i = 0; i < kLanes; ++i) {
        const double above = -low[i] * per_most[i] - term.wanted;
        const double below = term.wanted - high[i] * per_least[i];
        closeness[i] -= std::max(0.0, std::max(above, below));
      }
    }
    DropFull(node, closeness);
    DropClosed(node, closeness);
    promise = closeness;
  }

  // Nothing beats a perfect fit, and servers with the very same room cannot beat each other.
  bool Hopeless(Node node, std::size_t lane, double promise) const {
    if (promise > ceiling_ || !RanksAfterBest(node, lane)) return false;
    if (perfect_) return true;
    const Amounts& room = ServerAt(best_rank_).available;
    for (std::size_t r = 0; r < room.size(); ++r) {
      if (static_cast<Milli>(node.columns[Columns::kFree + r][lane]) != room[r] ||
          static_cast<Milli>(-node.columns[columns_.negated_free + r][lane]) != room[r]) {
        return false;
      }
    }
    return true;
  }

  void Visit(std::uint32_t rank) {
    if (!CanTake(rank)) return;
    const Amounts& room = ServerAt(rank).available;
    const double closeness = -distance_.Estimate(room);
    if (closeness < floor_) return;
    if (closeness <= ceiling_) {
      const int order = distance_.Compare(room, ServerAt(best_rank_).available);
      if (order > 0 || (order == 0 && rank > best_rank_)) return;
    }
    best_rank_ = rank;
    perfect_ = distance_.IsZero(room);
    const double margin = kRoundingMargin * (static_cast<double>(room.size()) - closeness);
    floor_ = closeness - margin;
    ceiling_ = closeness + margin;
  }

 private:
  const Columns& columns_;
  BestFitDistance distance_;
  bool perfect_ = false;
};

}  // namespace fairfill
