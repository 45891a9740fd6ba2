#include "scheduler_core/steering/openings.h"

#include <algorithm>

namespace fairfill {
namespace {

// With more shapes than this to look for, trying each server beats asking the index.
constexpr std::size_t kMostSearches = 64;

}  // namespace

std::vector<ServerSlot> FindOpenings(Draft& draft, ServerIndex& index, const NoRoomProofs& proofs) {
  const Cluster& cluster = draft.cluster();
  std::vector<const ShapeEntry*> wanting;
  std::vector<const ShapeEntry*> unproven;  // May have room outside the gained servers.
  const auto wants = [&](FrameworkSlot slot) { return WantedSingly(cluster, slot) > 0; };
  for (const ShapeSlot slot : cluster.shapes().waiting()) {
    const ShapeEntry& shape = cluster.shapes()[slot];
    if (std::none_of(shape.waiting().begin(), shape.waiting().end(), wants)) continue;
    wanting.push_back(&shape);
    if (proofs.TasksWithoutRoom(cluster, slot, proofs.round()) != 1) unproven.push_back(&shape);
  }

  const bool try_all = unproven.size() > kMostSearches;
  std::vector<ServerSlot> openings = try_all ? index.active() : draft.changed().gained.slots();
  std::erase_if(openings, [&](ServerSlot server) {
    return !cluster.server(server).active ||
           std::none_of(wanting.begin(), wanting.end(),
                        [&](const ShapeEntry* shape) { return cluster.CanTake(*shape, server); });
  });
  if (try_all || unproven.empty()) return openings;

  SlotSet found;
  for (const ServerSlot server : openings) found.Insert(server);
  for (const ShapeEntry* shape : unproven) {
    for (const ServerSlot server : index.FindAll(*shape)) found.Insert(server);
  }
  return found.slots();
}

}  // namespace fairfill
