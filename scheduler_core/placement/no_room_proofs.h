#pragma once

#include <cstdint>
#include <vector>

#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

// What earlier fills have found: that a shape has no room outside the servers that have gained
// some since. A fill that takes over such gains begins a new round, and renews the proofs that
// still hold.
class NoRoomProofs {
 public:
  std::uint64_t round() const { return round_; }
  void BeginRound() { ++round_; }

  // So many tasks did not fit in that round, or 0 if nothing is known. Above 1 only for a gang.
  std::int64_t TasksWithoutRoom(const Cluster& cluster, ShapeSlot shape,
                                std::uint64_t round) const {
    if (shape >= proofs_.size()) return 0;
    const Proof& proof = proofs_[shape];
    const bool holds = proof.round == round && proof.serial == cluster.shapes()[shape].serial &&
                       proof.opened_at == OpenedAt(cluster, shape);
    return holds ? proof.tasks : 0;
  }

  void Record(const Cluster& cluster, ShapeSlot shape, std::int64_t tasks) {
    if (shape >= proofs_.size()) [[unlikely]]
      proofs_.resize(cluster.shapes().slot_count());
    proofs_[shape] = {cluster.shapes()[shape].serial, round_, OpenedAt(cluster, shape), tasks};
  }

 private:
  struct Proof {
    std::uint64_t serial = 0;
    std::uint64_t round = 0;
    std::uint64_t opened_at = 0;
    std::int64_t tasks = 0;
  };

  // A topology rule can open a server that has gained no room.
  static std::uint64_t OpenedAt(const Cluster& cluster, ShapeSlot slot) {
    const ShapeEntry& shape = cluster.shapes()[slot];
    return shape.has_topology ? cluster.topology().OpenedAt(shape.members[0]) : 0;
  }

  std::uint64_t round_ = 0;
  std::vector<Proof> proofs_;  // By shape.
};

}  // namespace fairfill
