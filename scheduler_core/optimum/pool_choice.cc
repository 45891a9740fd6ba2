#include "scheduler_core/optimum/pool_choice.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "base/errors.h"
#include "scheduler_core/optimum/size_limits.h"

namespace fairfill::optimum {
namespace {

struct Profile {
  double size = 0;                 // The sum of its parts of the cluster's resources.
  std::vector<double> shape = {};  // Those parts, scaled to sum to 1; then one server's size.
  std::vector<std::uint64_t> may_run = {};  // A bit for each group.
};

std::vector<Profile> ProfilesOf(const GroupedCluster& cluster) {
  const ByKindAndResource capacity = cluster.Capacity();
  std::vector<double> totals(cluster.resources().size());
  double servers = 0;
  for (std::size_t k = 0; k < capacity.size(); ++k) {
    for (std::size_t r = 0; r < totals.size(); ++r) totals[r] += capacity[k][r];
    servers += static_cast<double>(cluster.kinds()[k].servers.size());
  }
  std::vector<Profile> profiles(capacity.size());
  for (std::size_t k = 0; k < capacity.size(); ++k) {
    const GroupedCluster::Kind& kind = cluster.kinds()[k];
    Profile& profile = profiles[k];
    for (std::size_t r = 0; r < totals.size(); ++r) {
      profile.size += profile.shape.emplace_back(totals[r] > 0 ? capacity[k][r] / totals[r] : 0);
    }
    for (double& part : profile.shape) part = part > 0 ? part / profile.size : 0;
    if (cluster.CoefficientsVaryByKind()) {
      profile.shape.push_back(profile.size * servers /
                              static_cast<double>(kind.servers.size() * totals.size()));
    }
    profile.may_run.resize(cluster.group_count() / 64 + 1);
    for (std::size_t g = 0; g < cluster.group_count(); ++g) {
      const bool may_run = cluster.MayRun(cluster.MembersOf(g).front(), kind);
      profile.may_run[g / 64] |= std::uint64_t{may_run} << (g % 64);
    }
  }
  return profiles;
}

double Distance(const Profile& a, const Profile& b) {
  double distance = 0;
  for (std::size_t r = 0; r < a.shape.size(); ++r) distance += std::abs(a.shape[r] - b.shape[r]);
  int differing = 0;
  int either = 0;
  for (std::size_t word = 0; word < a.may_run.size(); ++word) {
    differing += std::popcount(a.may_run[word] ^ b.may_run[word]);
    either += std::popcount(a.may_run[word] | b.may_run[word]);
  }
  return distance + 2.0 * differing / std::max(either, 1);
}

std::size_t IndexOfGreatest(const std::vector<double>& values) {
  return std::max_element(values.begin(), values.end()) - values.begin();
}

}  // namespace

absl::StatusOr<std::vector<std::size_t>> ChoosePools(const GroupedCluster& cluster,
                                                     const Cancelled& cancelled) {
  std::vector<std::size_t> pool_of(cluster.kinds().size());
  if (cluster.group_count() == 0 ||
      pool_of.size() <= std::min(kExactKinds, kExactPairs / cluster.group_count())) {
    std::iota(pool_of.begin(), pool_of.end(), 0);
    return pool_of;
  }
  // Fewer than the exact limits allow: more pools cost much time and gain little.
  const std::size_t pools = std::min(kExactKinds, kExactPairs / cluster.group_count()) / 2;
  const std::vector<Profile> profiles = ProfilesOf(cluster);
  std::vector<double> distances(profiles.size(), kUnlimited);
  // Each new pool forms around the worst-served kind of the worst-served pool.
  std::size_t centre = 0;
  for (std::size_t pool = 0; pool < pools && distances[centre] > 0; ++pool) {
    FAIRFILL_RETURN_IF_ERROR(CheckCancelled(cancelled));
    std::vector<double> pool_errors(pool + 1);
    std::vector<double> errors(profiles.size());
    for (std::size_t k = 0; k < profiles.size(); ++k) {
      if (const double distance = Distance(profiles[k], profiles[centre]);
          distance < distances[k]) {
        distances[k] = distance;
        pool_of[k] = pool;
      }
      errors[k] = distances[k] * profiles[k].size;
      pool_errors[pool_of[k]] += errors[k];
    }
    const std::size_t worst = IndexOfGreatest(pool_errors);
    for (std::size_t k = 0; k < profiles.size(); ++k) {
      if (pool_of[k] != worst) errors[k] = -1;
    }
    centre = IndexOfGreatest(errors);
  }
  return pool_of;
}

}  // namespace fairfill::optimum
