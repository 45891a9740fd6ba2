#pragma once

// Whether a gang can start, and where, as the manual defines it.

#include <optional>

#include "tests/support/plain_cluster.h"

namespace fairfill::test {

// The frameworks of its queue that name the same gang, or else only itself.
std::vector<std::size_t> MembersOfGang(const PlainCluster& cluster, std::size_t n);

// The tasks that the framework's job lacks of its minimum, by member. Zeros are left out.
TaskCounts MissingFromGang(const PlainCluster& cluster, std::size_t n);

// Whether there is any way to start all these tasks.
bool GangFits(const PlainCluster& cluster, const TaskCounts& missing);

// Where the tasks go if they are placed member by member, or nothing if that finds no way. A gang
// that lacks only one member begins on `chosen`, which is the policy's server.
std::optional<Grants> PlaceGangInOrder(const PlainCluster& cluster, const TaskCounts& missing,
                                       std::size_t chosen);

}  // namespace fairfill::test
