#pragma once

// How much of a server's free room the expected demands can use, as a number of tasks.
//
// Each demand is judged by one resource, its key: a scarce one such as GPUs if it uses any. If the
// server cannot take the demand, the room is worth nothing to it. Otherwise the room is worth the
// tasks that the usable part of the key comes to, or fewer if the demand's other resources would
// run out long before. The room's worth is the weighted mean over the demands.
//
// Every machine gets the same bits: each step is one IEEE operation, in an order that follows from
// names and stored state.

#include <array>
#include <cstdint>
#include <vector>

#include "scheduler_core/pack/expected_demands.h"

namespace fairfill {

class UsableRoom {
 public:
  // Both must outlive it, and it is good until `expected` changes.
  UsableRoom(const Cluster& cluster, const ExpectedDemands& expected);

  // `room` is that of a server in the group.
  float Of(const Room& room, std::uint32_t group);

  // The resources that active servers have, in order of name.
  struct Resource {
    ResourceSlot slot = kNoSlot;
    double total = 0;
    bool scarce = false;
    double demanded = 0;  // By the mix, as weight times fraction of the total.
  };
  const std::vector<Resource>& resources() const { return resources_; }

  // Demands are laid out for vector instructions, so many at a time.
  static constexpr std::size_t kLanes = 16;
  using Lanes = std::array<float, kLanes>;
  struct Needs {
    Lanes amount = {};
    Lanes per_amount = {};           // Zero if the demand does not use the resource.
    Lanes per_amount_on_units = {};  // Also zero if no units can hold it.
    // Zero if the resource is the demand's key, or another that it uses; or else all but infinite.
    Lanes unless_key = {};
    Lanes unless_other = {};
  };
  struct Block {
    Lanes weight = {};
    std::vector<Needs> needs;  // For each demanded resource.
  };

 private:
  struct Valued {
    const ExpectedDemands::Entry* entry;
    ResourceSlot key;
    double weight;
  };

  void ListResources(const Cluster& cluster);
  void WeighDemands();
  std::vector<Valued> HeaviestIn(std::uint32_t group) const;
  std::vector<Block> LayOut(const std::vector<Valued>& demands) const;

  const ExpectedDemands& expected_;
  std::vector<Resource> resources_;
  std::vector<ResourceSlot> demanded_;
  std::vector<Valued> demands_;                            // The heaviest first.
  std::vector<std::optional<std::vector<Block>>> blocks_;  // By group, made when first needed.
};

}  // namespace fairfill
