#include "scheduler_core/pack/expected_demands.h"

namespace fairfill {

ExpectedDemands::Changed ExpectedDemands::Update() {
  const bool same_servers = server_epoch_ == cluster_.server_epoch();
  if (same_servers && mix_ == cluster_.demand_mix().published()) return Changed::kNothing;
  mix_ = cluster_.demand_mix().published();
  const bool anew = !same_servers || rules_.size() > DemandMix::kMostKinds;
  if (anew) ListServers();

  const std::size_t known_rules = rules_.size();
  std::vector<std::uint32_t> rules;
  for (const DemandMix::Kind& kind : *mix_) rules.push_back(UseRule(*kind.example));
  const bool regrouped = anew || rules_.size() > known_rules;
  if (regrouped) DescribeGroups();
  entries_.clear();
  for (std::size_t i = 0; i < rules.size(); ++i) AddEntry((*mix_)[i], rules[i]);
  return regrouped ? Changed::kGroups : Changed::kMix;
}

void ExpectedDemands::ListServers() {
  server_epoch_ = cluster_.server_epoch();
  servers_.clear();
  scarce_.assign(cluster_.total_capacity().size(), false);
  for (const auto& [name, slot] : cluster_.servers().in_order()) {
    if (!cluster_.server(slot).active) continue;
    servers_.push_back(slot);
    const Room& capacity = cluster_.server(slot).room.capacity();
    for (ResourceSlot r = 0; r < scarce_.size(); ++r) {
      if (capacity[r] == 0 || capacity.UnitsOf(r) != nullptr) scarce_[r] = true;
    }
  }
  rules_.clear();
  rule_by_key_.clear();
  group_of_.assign(cluster_.servers().slot_count(), 0);
  groups_.assign(servers_.empty() ? 0 : 1, {});
}

std::uint32_t ExpectedDemands::UseRule(const Framework& example) {
  const auto [rule, is_new] = rule_by_key_.emplace(PlacementRule::KeyOf(example), rules_.size());
  if (is_new) SplitGroups(rules_.emplace_back(example));
  return rule->second;
}

void ExpectedDemands::SplitGroups(const PlacementRule& rule) {
  std::vector<std::uint32_t> halves(2 * groups_.size(), kNoSlot);
  std::uint32_t count = 0;
  for (const ServerSlot server : servers_) {
    const bool admitted = rule.Admits(*cluster_.server(server).spec);
    std::uint32_t& half = halves[2 * group_of_[server] + (admitted ? 1 : 0)];
    if (half == kNoSlot) half = count++;
    group_of_[server] = half;
  }
  groups_.resize(count);
}

void ExpectedDemands::DescribeGroups() {
  groups_.assign(groups_.size(), {kNoSlot, Totals(cluster_.total_capacity().size())});
  for (const ServerSlot server : servers_) {
    Group& group = groups_[group_of_[server]];
    group.example = server;
    const Room& capacity = cluster_.server(server).room.capacity();
    for (ResourceSlot r = 0; r < group.capacity.size(); ++r) group.capacity[r] += capacity[r];
  }
  admits_.assign(rules_.size(), {});
  for (std::size_t rule = 0; rule < rules_.size(); ++rule) {
    for (const Group& group : groups_) {
      admits_[rule].push_back(rules_[rule].Admits(*cluster_.server(group.example).spec));
    }
  }
}

void ExpectedDemands::AddEntry(const DemandMix::Kind& kind, std::uint32_t rule) {
  Entry entry = {{}, kind.weight, DemandMix::KeyOf(kind.example->demand), rule};
  for (const auto& [name, amount] : kind.example->demand) {
    const ResourceSlot resource = cluster_.resources().Find(name);
    if (resource == kNoSlot) return;
    entry.demand.push_back({resource, amount});
  }
  const auto could_hold = [&](ServerSlot server) {
    return MayRun(entry, group_of_[server]) &&
           cluster_.server(server).room.capacity().Fits(entry.demand);
  };
  if (std::any_of(servers_.begin(), servers_.end(), could_hold)) entries_.push_back(entry);
}

}  // namespace fairfill
