#pragma once

#include <algorithm>

#include "scheduler_core/cluster/cluster.h"

// What a server's cell shows, in the heat map and in its domain.
namespace fairfill::server::views {

inline char StateLetter(const ServerEntry& server) {
  if (server.overfull()) return 'o';
  if (server.active) return 'a';
  return server.spec->state == ServerState::kDraining ? 'd' : 'c';
}

// -1 for a server that has none of the resource.
inline int PercentUsed(const ServerEntry& server, ResourceSlot resource) {
  if (resource == kNoSlot || server.room.capacity()[resource] == 0) return -1;
  const MilliTotal used = std::min(server.room.used(resource), server.room.capacity()[resource]);
  return static_cast<int>(100 * used / server.room.capacity()[resource]);
}

}  // namespace fairfill::server::views
