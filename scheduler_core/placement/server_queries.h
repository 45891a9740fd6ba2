#pragma once

#include <algorithm>
#include <limits>

#include "scheduler_core/placement/best_fit_distance.h"
#include "scheduler_core/placement/server_index.h"

// The searches that ServerIndex runs over its BoundTree. An item is a server's rank.
namespace fairfill {

class ServerQuery {
 public:
  using Lanes = BoundTree::Lanes;
  using Node = BoundTree::Node;
  using Columns = ServerIndex::Columns;
  static constexpr std::size_t kMostBarred = 64;

  ServerQuery(const Cluster& cluster, const ShapeEntry& shape, const ServerIndex::Ranking& ranking,
              const Columns& columns)
      : cluster_(cluster),
        shape_(shape),
        by_rank_(ranking.by_rank),
        first_newcomer_(ranking.first_newcomer),
        columns_(columns) {}

  float limit() const { return limit_; }
  float tie() const { return tie_; }
  ServerSlot best() const { return best_rank_ == kNoSlot ? kNoSlot : by_rank_[best_rank_]; }
  // The visited servers that the shape's mask leaves out.
  std::span<const std::uint32_t> barred() const { return barred_; }
  // Whether it met so many of them that it ended the search, and so has no answer.
  bool gave_up() const { return barred_.size() > kMostBarred; }

 protected:
  static constexpr std::size_t kLanes = BoundTree::kLanes;
  static constexpr float kNothing = BoundTree::kNothing;
  static constexpr float kMargin = BoundTree::kMargin;

  // The greatest of demand ÷ room, given the columns of the room's inverses.
  void LargestFractions(Node node, std::size_t inverses, Lanes& out) const {
    Lanes fractions = {};
    for (const Need& need : shape_.demand) {
      const Lanes& inverse = node.estimates[inverses + need.resource];
      const auto amount = static_cast<float>(need.amount);
      for (std::size_t i = 0; i < kLanes; ++i)
        fractions[i] = std::max(fractions[i], inverse[i] * amount);
    }
    out = fractions;
  }

  void DropFull(Node node, Lanes& bounds) const {
    Lanes fractions;
    LargestFractions(node, Columns::kPerFree, fractions);
    for (std::size_t i = 0; i < kLanes; ++i)
      bounds[i] = fractions[i] > 1 + kMargin ? kNothing : bounds[i];
  }

  // Drops the lanes that `cannot_beat` the best yet, unless they have a server before it by name.
  void DropLater(Node node, const BoundTree::LanesOf<std::int32_t>& cannot_beat,
                 Lanes& bounds) const {
    const Lanes& ranks = node.estimates[Columns::kRank];
    const auto best = static_cast<float>(best_rank_);
    for (std::size_t i = 0; i < kLanes; ++i) {
      bounds[i] = (cannot_beat[i] & static_cast<int>(ranks[i] > best)) != 0 ? kNothing : bounds[i];
    }
  }

  bool CanTake(std::uint32_t rank) {
    if (cluster_.CanTake(shape_, by_rank_[rank])) return true;
    if (!cluster_.shapes().eligibility().Allows(shape_.mask, by_rank_[rank]))
      barred_.push_back(rank);
    if (gave_up()) limit_ = -1;
    return false;
  }
  const ServerEntry& ServerAt(std::uint32_t rank) const { return cluster_.server(by_rank_[rank]); }

  bool IsNamedAfterBest(std::uint32_t rank) const {
    if (best_rank_ == kNoSlot) return false;
    if (std::max(rank, best_rank_) < first_newcomer_) [[likely]]
      return rank > best_rank_;
    return ServerAt(rank).name() > ServerAt(best_rank_).name();
  }

  const Cluster& cluster_;
  const ShapeEntry& shape_;
  const std::vector<ServerSlot>& by_rank_;
  std::uint32_t first_newcomer_;
  const Columns& columns_;
  absl::InlinedVector<std::uint32_t, kMostBarred> barred_;
  std::uint32_t best_rank_ = kNoSlot;
  float limit_ = std::numeric_limits<float>::max();
  float tie_ = kNothing;
};

class FirstQuery : public ServerQuery {
 public:
  explicit FirstQuery(const ServerQuery& base) : ServerQuery(base) {}

  void Bound(Node node, Lanes& bounds) const {
    bounds = node.estimates[Columns::kRank];
    DropFull(node, bounds);
  }
  static void DropTies(Node /*node*/, Lanes& /*bounds*/) {}  // Ranks never tie.
  bool Visit(std::uint32_t rank) {
    if (IsNamedAfterBest(rank)) return false;
    const bool had_met_barred = !barred_.empty();
    if (CanTake(rank)) return Choose(rank);
    return !had_met_barred && !barred_.empty() && TryThoseAfter(rank);
  }

 protected:
  bool Choose(std::uint32_t rank) {
    best_rank_ = rank;
    limit_ = static_cast<float>(rank);
    return true;
  }

 private:
  // Until one is chosen nothing is pruned, and a mask's bits are quicker to try than the tree.
  bool TryThoseAfter(std::uint32_t barred) {
    constexpr std::uint32_t kMostTried = 128;
    const std::uint32_t end = std::min({barred + kMostTried, best_rank_, first_newcomer_});
    for (std::uint32_t rank = barred + 1; rank < end; ++rank) {
      if (by_rank_[rank] != kNoSlot && cluster_.CanTake(shape_, by_rank_[rank]))
        return Choose(rank);
    }
    return false;
  }
};

template <typename Predicate>
class FirstWhereQuery : public FirstQuery {
 public:
  FirstWhereQuery(const ServerQuery& base, Predicate holds) : FirstQuery(base), holds_(holds) {}

  bool Visit(std::uint32_t rank) {
    return !IsNamedAfterBest(rank) && holds_(by_rank_[rank]) &&
           cluster_.CanTake(shape_, by_rank_[rank]) && Choose(rank);
  }

 private:
  Predicate holds_;
};

class AllQuery : public FirstQuery {
 public:
  using FirstQuery::FirstQuery;

  bool Visit(std::uint32_t rank) {
    if (CanTake(rank)) found.push_back(by_rank_[rank]);
    return false;
  }

  std::vector<ServerSlot> found;
};

// Seeks the server of whose free room, or capacity, a task takes the least largest fraction.
template <bool kResidual>
class RoomiestQuery : public ServerQuery {
 public:
  explicit RoomiestQuery(const ServerQuery& base) : ServerQuery(base) { limit_ = 1 + kMargin; }

  void Bound(Node node, Lanes& bounds) const {
    LargestFractions(node, kResidual ? Columns::kPerFree : columns_.per_capacity, bounds);
    if (!kResidual) DropFull(node, bounds);
  }

  // To beat the best yet, a server needs more of the resource that limits that one.
  void DropTies(Node node, Lanes& bounds) const {
    const std::size_t first = kResidual ? Columns::kNegatedFree : columns_.negated_capacity;
    const auto& negated_room = node.exact[first + limiting_.resource];
    BoundTree::LanesOf<std::int32_t> cannot_beat;
    for (std::size_t i = 0; i < kLanes; ++i) cannot_beat[i] = negated_room[i] >= -limiting_room_;
    DropLater(node, cannot_beat, bounds);
  }

  bool Visit(std::uint32_t rank) {
    if (!CanTake(rank)) return false;
    const Amounts& room = kResidual ? ServerAt(rank).room.available().amounts()
                                    : ServerAt(rank).room.capacity().amounts();
    const Need& need = LimitingNeed(shape_.demand, room);
    const MilliTotal excess = MilliTotal{need.amount} * limiting_room_ -
                              MilliTotal{limiting_.amount} * room[need.resource];
    if (excess > 0 || (excess == 0 && IsNamedAfterBest(rank))) return false;
    best_rank_ = rank;
    limiting_ = need;
    limiting_room_ = room[need.resource];
    const float fraction = static_cast<float>(need.amount) / static_cast<float>(limiting_room_);
    limit_ = fraction * (1 + kMargin);
    tie_ = fraction * (1 - kMargin);
    return true;
  }

 private:
  Need limiting_ = {0, 1};
  Milli limiting_room_ = 0;
};

class BestFitQuery : public ServerQuery {
 public:
  explicit BestFitQuery(const ServerQuery& base)
      : ServerQuery(base), distance_(cluster_, shape_.demand) {}

  // Each ratio F(r)/F(ρ) below a lane lies between bounds given by the lane's box of mixes.
  void Bound(Node node, Lanes& bounds) const {
    constexpr float kTiny = 1e-30F;  // Keeps zero over zero from being NaN.
    const Lanes& least = node.estimates[columns_.mix + distance_.dominant()];
    const Lanes& most = node.estimates[columns_.negated_mix + distance_.dominant()];
    Lanes per_most;
    Lanes per_least;
    Lanes distances = {};
    for (std::size_t i = 0; i < kLanes; ++i) {
      per_most[i] = 1 / std::max(-most[i], kTiny);
      per_least[i] = 1 / std::max(least[i], kTiny);
    }
    for (const BestFitDistance::Term& term : distance_.terms()) {
      const Lanes& low = node.estimates[columns_.mix + term.resource];
      const Lanes& high = node.estimates[columns_.negated_mix + term.resource];
      const auto wanted = static_cast<float>(term.wanted);
      for (std::size_t i = 0; i < kLanes; ++i) {
        distances[i] += std::max(
            0.0F, std::max(low[i] * per_most[i] - wanted, wanted + high[i] * per_least[i]));
      }
    }
    DropFull(node, distances);
    bounds = distances;
  }

  // Nothing beats a perfect fit, and servers with the very same room cannot beat each other.
  void DropTies(Node node, Lanes& bounds) const {
    const Amounts& room = ServerAt(best_rank_).room.available().amounts();
    BoundTree::LanesOf<std::int32_t> cannot_beat;
    cannot_beat.fill(1);
    for (std::size_t r = 0, width = distance_.IsZero(room) ? 0 : room.size(); r < width; ++r) {
      const auto& least = node.exact[columns_.free + r];
      const auto& negated_most = node.exact[Columns::kNegatedFree + r];
      const Milli amount = room[r];
      for (std::size_t i = 0; i < kLanes; ++i) {
        cannot_beat[i] &=
            static_cast<int>(least[i] == amount) & static_cast<int>(negated_most[i] == -amount);
      }
    }
    DropLater(node, cannot_beat, bounds);
  }

  bool Visit(std::uint32_t rank) {
    if (!CanTake(rank)) return false;
    const Amounts& room = ServerAt(rank).room.available().amounts();
    const double distance = distance_.Estimate(room);
    const double scale = static_cast<double>(room.size()) + distance;  // Of the rounding errors.
    if (distance - best_distance_ > kRoundingMargin * scale) return false;
    if (best_distance_ - distance <= kRoundingMargin * scale) {
      const int order = distance_.Compare(room, ServerAt(best_rank_).room.available().amounts());
      if (order > 0 || (order == 0 && IsNamedAfterBest(rank))) return false;
    }
    best_rank_ = rank;
    best_distance_ = distance;
    limit_ = static_cast<float>(std::min<double>(distance + 4 * kMargin * scale, limit_));
    tie_ = static_cast<float>(distance - 4 * kMargin * scale);
    return true;
  }

 private:
  BestFitDistance distance_;
  double best_distance_ = std::numeric_limits<double>::infinity();
};

}  // namespace fairfill
