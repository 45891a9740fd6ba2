#pragma once

// Counting what fits in each domain, and choosing as few domains as will do. The method is that of
// Kueue's topology-aware scheduling.

#include <span>
#include <string>
#include <vector>

#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

// So many tasks of one framework fit on the server.
struct Spot {
  ServerSlot server;
  std::int64_t tasks;
};
using Spots = std::vector<Spot>;

struct DomainRoom {
  DomainId domain;
  const std::string* name;
  std::int64_t tasks;
  std::span<Spot> spots;
};

// Of two domains that are alike otherwise, this one is taken.
bool IsNamedBefore(const DomainRoom& a, const DomainRoom& b);

class RoomByDomain {
 public:
  RoomByDomain(const Cluster& cluster, const Partition& partition, std::span<const Spot> spots);
  RoomByDomain(const RoomByDomain&) = delete;
  RoomByDomain& operator=(const RoomByDomain&) = delete;

  // In no order. Within each, the spots keep theirs.
  std::vector<DomainRoom>& domains() { return domains_; }
  // Those that are in no domain.
  std::span<Spot> outside() { return std::span(spots_).subspan(inside_); }

 private:
  Spots spots_;
  std::size_t inside_ = 0;
  std::vector<DomainRoom> domains_;
};

// Moves to the front the fewest domains that hold `need` tasks, and returns how many those are. It
// takes the roomiest, and for the last the tightest that holds what is left of `goal`, which is at
// least `need`. So 20 tasks go to racks with room for 16 and 5, and leave another of 16 whole.
// If all together hold too few, it takes them all.
std::size_t ChooseFewestDomains(std::span<DomainRoom> domains, std::int64_t need,
                                std::int64_t goal);

// How many that would be, which is quicker to tell.
std::int64_t CountFewestDomains(std::span<const DomainRoom> domains, std::int64_t need);

Spots SpotsIn(std::span<const DomainRoom> domains);

// The label's value, or the server's name.
const std::string& NameOf(const Cluster& cluster, const Region& region);

}  // namespace fairfill
