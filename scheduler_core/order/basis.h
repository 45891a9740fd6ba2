#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "scheduler_core/cluster/cluster.h"
#include "scheduler_core/order/ratio.h"

namespace fairfill {

// What a criterion measures demand against: capacity, or for a residual form, free capacity.
// It caches the sums over all servers.
class Basis {
 public:
  enum class Where : std::uint8_t { kEverywhere, kWhereItMayRun };

  Basis(const Cluster& cluster, bool residual) : cluster_(cluster), residual_(residual) {}

  const Cluster& cluster() const { return cluster_; }
  bool residual() const { return residual_; }

  const Demand& DemandOf(ShapeSlot shape) const { return cluster_.shapes()[shape].demand; }
  const Totals& totals() const {
    return residual_ ? cluster_.total_available() : cluster_.total_capacity();
  }
  const Room& On(ServerSlot slot) const {
    const ServerRoom& room = cluster_.server(slot).room;
    return residual_ ? room.available() : room.capacity();
  }

  // The whole tasks that fit each active server, summed.
  Wide WholeTasks(ShapeSlot shape, Where where);

  // The sum of LargestFraction over the active servers where the shape may run and that have all
  // of its resources. Plain form only.
  double SumOfLargestFractions(ShapeSlot shape);

  // A residual basis must hear of every server whose room has changed.
  void Refresh(ServerSlot slot);

 private:
  struct Sums {
    std::uint64_t serial = 0;
    std::array<std::optional<Wide>, 2> whole_tasks = {};  // By Where.
    std::optional<double> largest_fractions = {};
  };
  // Servers with equal amounts: one of them, and how many there are.
  using Kinds = std::vector<std::pair<ServerSlot, std::int64_t>>;

  Sums& SumsOf(ShapeSlot shape);
  const Kinds& KindsFor(const ShapeEntry& shape, Where where);

  const Cluster& cluster_;
  bool residual_;
  std::uint64_t server_epoch_ = 0;
  std::vector<Sums> sums_;
  std::vector<ServerSlot> kind_of_;                  // By server; kNoSlot if it is not active.
  absl::flat_hash_map<std::uint64_t, Kinds> kinds_;  // By the revision of a mask.
  std::vector<Room> counted_;  // Residual: each server's room as the sums have it.
};

}  // namespace fairfill
