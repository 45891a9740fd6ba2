#include "scheduler_core/placement/round_order.h"

#include <algorithm>
#include <numeric>

#include "scheduler_core/order/ratio.h"

namespace fairfill {
namespace {

// The finaliser of SplitMix64.
std::uint64_t Mix(std::uint64_t value) {
  value += 0x9E3779B97F4A7C15;
  value = (value ^ (value >> 30U)) * 0xBF58476D1CE4E5B9;
  value = (value ^ (value >> 27U)) * 0x94D049BB133111EB;
  return value ^ (value >> 31U);
}

struct Draw {
  std::uint64_t number;
  ServerSlot server;
};

}  // namespace

void ShuffleForRound(const Cluster& cluster, std::uint64_t seed, std::uint64_t round,
                     std::vector<ServerSlot>& servers) {
  const std::uint64_t salt = Mix(Mix(seed) + round);
  // The draws are uniform, so one bucket for each sorts them in linear time.
  const auto bucket = [&](const Draw& draw) {
    return static_cast<std::size_t>((Wide{draw.number} * servers.size()) >> 64U);
  };
  std::vector<Draw> draws;
  std::vector<std::uint32_t> ends(servers.size());
  draws.reserve(servers.size());
  for (const ServerSlot server : servers) {
    draws.push_back({Mix(salt ^ cluster.server(server).name_hash), server});
    ++ends[bucket(draws.back())];
  }
  std::exclusive_scan(ends.begin(), ends.end(), ends.begin(), 0U);
  std::vector<Draw> sorted(draws.size());
  for (const Draw& draw : draws) sorted[ends[bucket(draw)]++] = draw;

  const auto precedes = [&](const Draw& a, const Draw& b) {
    if (a.number != b.number) return a.number < b.number;
    return cluster.server(a.server).name() < cluster.server(b.server).name();
  };
  for (std::size_t i = 1; i < sorted.size(); ++i) {
    for (std::size_t j = i; j > 0 && precedes(sorted[j], sorted[j - 1]); --j) {
      std::swap(sorted[j], sorted[j - 1]);
    }
  }
  for (std::size_t i = 0; i < sorted.size(); ++i) servers[i] = sorted[i].server;
}

}  // namespace fairfill
