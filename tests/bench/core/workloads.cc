#include "tests/bench/core/workloads.h"

#include <array>
#include <random>

#include "absl/strings/str_cat.h"

namespace fairfill::bench {

ClusterSpec Synthetic(int servers, int frameworks) {
  constexpr std::array kResources = {"cpu", "memory", "disk", "net"};
  std::mt19937_64 random(1);
  const auto draw = [&](Milli least, Milli most) {
    Resources amounts;
    for (const char* name : kResources)
      amounts[name] = least + static_cast<Milli>(random() % (most - least));
    return amounts;
  };
  std::array<Resources, 10> kinds;
  for (Resources& kind : kinds) kind = draw(64'000, 256'000);
  ClusterSpec spec;
  for (int i = 0; i < frameworks; ++i)
    spec.frameworks.push_back({absl::StrCat("f", i), draw(500, 8000)});
  for (int i = 0; i < servers; ++i)
    spec.servers.push_back({absl::StrCat("s", i), kinds[random() % kinds.size()]});
  return spec;
}

ClusterSpec WithNoTwoAlike(ClusterSpec spec) {
  std::mt19937_64 random(2);
  for (Server& server : spec.servers) {
    for (auto& [name, amount] : server.capacity)
      amount += static_cast<Milli>(random() % (amount / 10));
  }
  return spec;
}

ClusterSpec WithConstraints(ClusterSpec spec) {
  std::mt19937_64 random(3);
  const auto zone = [&] { return absl::StrCat(random() % 10); };
  for (Server& server : spec.servers) server.labels["zone"] = zone();
  for (std::size_t i = 0; i < spec.frameworks.size(); i += 3) {
    std::string zones = zone();
    for (auto more = random() % 3; more > 0; --more) zones += "," + zone();
    spec.frameworks[i].selector = "zone in (" + zones + ")";
  }
  return spec;
}

ClusterSpec ATenthOf(const ClusterSpec& spec, bool frameworks_too) {
  ClusterSpec tenth;
  for (std::size_t i = 0; i < spec.servers.size(); i += 10)
    tenth.servers.push_back(spec.servers[i]);
  for (std::size_t i = 0; i < spec.frameworks.size(); i += frameworks_too ? 10 : 1)
    tenth.frameworks.push_back(spec.frameworks[i]);
  return tenth;
}

}  // namespace fairfill::bench
