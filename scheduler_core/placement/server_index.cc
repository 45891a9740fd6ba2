#include "scheduler_core/placement/server_index.h"

#include "scheduler_core/placement/server_queries.h"

namespace fairfill {
namespace {

// A rebuild takes about as long as visiting this many nodes for each server.
constexpr std::int64_t kNodesPerRebuiltServer = 3;

// So that newcomers do not pile up while nothing searches.
constexpr std::size_t kMostServerChanges = 4096;

// Finite for nothing, so that a product with it is never NaN.
float Inverse(Milli amount) { return amount == 0 ? 1e30F : 1 / static_cast<float>(amount); }

// It costs the fewer of the active servers that are allowed and those that are not.
BoundTree::Subset SubsetOf(const BoundTree& tree, const ServerSet& allowed, ServerSet active,
                           const std::vector<std::uint32_t>& rank_of) {
  const bool allows_most = allowed.Count() > active.Count() / 2;
  BoundTree::Subset subset = tree.AllOrNone(allows_most);
  active.Keep(allowed, !allows_most);
  active.ForEach([&](ServerSlot slot) { tree.Put(subset, rank_of[slot], !allows_most); });
  return subset;
}

}  // namespace

void ServerIndex::FollowServers() {
  if (ranked_epoch_ == cluster_.server_epoch()) return;
  const auto changed = cluster_.server_changes().Since(ranked_epoch_);
  ranked_epoch_ = cluster_.server_epoch();
  // The rows for best fit depend on the cluster's totals.
  if (!changed || goal_ == Goal::kBestFit || server_changes_ > kMostServerChanges) return RankAll();
  server_changes_ += changed->size();
  rank_of_.resize(cluster_.servers().slot_count(), kNoSlot);
  for (const ServerSlot slot : *changed) RankAsNewcomer(slot);
}

void ServerIndex::RankAsNewcomer(ServerSlot slot) {
  if (const std::uint32_t rank = std::exchange(rank_of_[slot], kNoSlot); rank != kNoSlot) {
    ranking_.by_rank[rank] = kNoSlot;
    if (is_built_ && in_tree_.Has(slot)) tree_.Remove(rank);
    in_tree_.Put(slot, false);
  }
  CountResourcesOf(slot);
  if (!cluster_.server(slot).active) return;
  rank_of_[slot] = ranking_.by_rank.size();
  ranking_.by_rank.push_back(slot);
}

void ServerIndex::CountResourcesOf(ServerSlot slot) {
  const ServerEntry& server = cluster_.server(slot);
  resources_of_.resize(cluster_.servers().slot_count());
  const ResourceSet before = std::exchange(resources_of_[slot], 0);
  for (ResourceSlot resource = 0; resource < servers_with_.size(); ++resource) {
    const bool has = server.active && server.room.capacity()[resource] > 0;
    resources_of_[slot] |= has ? ResourceSet{1} << resource : 0;
    servers_with_[resource] += (has ? 1 : 0) - static_cast<int>(before >> resource & 1U);
  }
}

const std::vector<ServerSlot>& ServerIndex::active() {
  FollowServers();
  if (server_changes_ > 0) RankAll();
  return ranking_.by_rank;
}

void ServerIndex::RankAll() {
  server_changes_ = 0;
  is_built_ = false;
  ranking_.by_rank.clear();
  in_tree_ = {};
  rank_of_.assign(cluster_.servers().slot_count(), kNoSlot);
  resources_of_.clear();
  servers_with_.assign(cluster_.total_capacity().size(), 0);
  for (const auto& [name, slot] : cluster_.servers().in_order()) {
    if (!cluster_.server(slot).active) continue;
    CountResourcesOf(slot);
    rank_of_[slot] = ranking_.by_rank.size();
    ranking_.by_rank.push_back(slot);
    in_tree_.Put(slot, true);
  }
  ranking_.first_newcomer = ranking_.by_rank.size();

  const std::size_t width = cluster_.total_capacity().size();
  const std::size_t second = Columns::kPerFree + width;
  columns_ = {.per_capacity = second,
              .mix = second,
              .negated_mix = second + width,
              .negated_capacity = width,
              .free = width};
  const std::size_t groups = goal_ == Goal::kBestFit ? 2 : (goal_ == Goal::kMostCapacity ? 1 : 0);
  row_.estimates.resize(second + groups * width);
  row_.exact.resize(groups == 0 ? width : 2 * width);
  per_total_.clear();
  for (const MilliTotal total : cluster_.total_capacity()) {
    per_total_.push_back(total == 0 ? 0 : 1 / ToDouble(total));
  }
}

double ServerIndex::ScaleOfMix(const ServerEntry& server) const {
  double sum = 0;
  for (std::size_t r = 0; r < per_total_.size(); ++r)
    sum += static_cast<double>(server.room.available()[r]) * per_total_[r];
  return sum == 0 ? 0 : 1 / sum;
}

void ServerIndex::WriteRow(ServerSlot slot) {
  const ServerEntry& server = cluster_.server(slot);
  const std::size_t width = per_total_.size();
  row_.estimates[Columns::kRank] = static_cast<float>(rank_of_[slot]);
  for (std::size_t r = 0; r < width; ++r) {
    row_.estimates[Columns::kPerFree + r] = Inverse(server.room.available()[r]);
    row_.exact[Columns::kNegatedFree + r] = -server.room.available()[r];
  }
  for (std::size_t r = 0; r < width && goal_ == Goal::kMostCapacity; ++r) {
    row_.estimates[columns_.per_capacity + r] = Inverse(server.room.capacity()[r]);
    row_.exact[columns_.negated_capacity + r] = -server.room.capacity()[r];
  }
  if (goal_ != Goal::kBestFit) return;
  const double scale = ScaleOfMix(server);
  for (std::size_t r = 0; r < width; ++r) {
    const double mix = static_cast<double>(server.room.available()[r]) * per_total_[r] * scale;
    row_.estimates[columns_.mix + r] = static_cast<float>(mix);
    row_.estimates[columns_.negated_mix + r] = -static_cast<float>(mix);
    row_.exact[columns_.free + r] = server.room.available()[r];
  }
}

// What places a server in the tree: its mix for best fit, and otherwise its room.
void ServerIndex::AppendKeys(const ServerEntry& server, std::vector<float>& keys) const {
  const auto append = [&](const Amounts& amounts, double scale) {
    for (std::size_t r = 0; r < amounts.size(); ++r) {
      keys.push_back(static_cast<float>(static_cast<double>(amounts[r]) * per_total_[r] * scale));
    }
  };
  append(server.room.available().amounts(), goal_ == Goal::kBestFit ? ScaleOfMix(server) : 1);
  if (goal_ == Goal::kMostCapacity) append(server.room.capacity().amounts(), 1);
}

void ServerIndex::Rebuild() {
  const std::vector<ServerSlot>& servers = active();
  const std::size_t key_width = per_total_.size() * (goal_ == Goal::kMostCapacity ? 2 : 1);
  std::vector<float> keys;
  keys.reserve(servers.size() * key_width);
  for (const ServerSlot slot : servers) AppendKeys(cluster_.server(slot), keys);
  tree_.Arrange(servers.size(), keys, key_width, row_);
  for (std::uint32_t rank = 0; rank < servers.size(); ++rank) {
    WriteRow(servers[rank]);
    tree_.SetLeaf(rank, row_);
  }
  tree_.Summarize();
  is_built_ = true;
  eligible_.clear();
  without_.clear();
  in_region_.clear();
  busy_.clear();
  updates_ = 0;
  extra_nodes_ = 0;
  stale_.Clear();
}

// As servers fill, neighbours in the tree drift apart and its bounds loosen. It is rebuilt once the
// nodes visited in vain have cost as much as a rebuild does.
void ServerIndex::CatchUp() {
  FollowServers();
  const std::int64_t servers = ranking_.first_newcomer;
  updates_ += stale_.slots().size();
  const bool could_be_better = server_changes_ > 0 || std::cmp_greater(updates_, servers / 64);
  if (!is_built_ || (could_be_better && extra_nodes_ > kNodesPerRebuiltServer * servers)) Rebuild();
  for (const ServerSlot slot : stale_.slots()) {
    if (!in_tree_.Has(slot)) continue;
    WriteRow(slot);
    tree_.Update(rank_of_[slot], row_);
    if (!busy_.empty()) tree_.Put(busy_, rank_of_[slot], !cluster_.server(slot).idle());
  }
  stale_.Clear();
}

// A new mask starts out with every server, for which an empty subset stands: most masks bar none,
// and a job's few searches seldom meet many that are barred.
BoundTree::Subset& ServerIndex::EligibleFor(MaskId mask) {
  const std::uint64_t revision = cluster_.shapes().eligibility().RevisionOf(mask);
  if (mask >= eligible_.size()) eligible_.resize(mask + 1);
  Eligible& eligible = eligible_[mask];
  if (eligible.revision != revision) eligible = {revision, {}};
  return eligible.servers;
}

template <typename Run>
ServerSlot ServerIndex::WithQuery(const ShapeEntry& shape, Goal goal, const Run& run) {
  const ServerQuery base(cluster_, shape, ranking_, columns_);
  switch (goal) {
    case Goal::kFirst:
      return run(FirstQuery(base));
    case Goal::kMostFree:
      return run(RoomiestQuery<true>(base));
    case Goal::kMostCapacity:
      return run(RoomiestQuery<false>(base));
    case Goal::kBestFit:
      return run(BestFitQuery(base));
  }
  return kNoSlot;
}

// A query takes a barred server for a sign of what else the tree holds.
template <typename Query>
void ServerIndex::VisitOutsideTree(const ShapeEntry& shape, ServerSlot slot, Query& query) const {
  if (cluster_.shapes().eligibility().Allows(shape.mask, slot)) query.Visit(rank_of_[slot]);
}

template <typename Query>
void ServerIndex::VisitNewcomers(const ShapeEntry& shape, Query& query) {
  for (const ServerSlot slot : std::span(ranking_.by_rank).subspan(ranking_.first_newcomer)) {
    if (slot != kNoSlot) VisitOutsideTree(shape, slot, query);
    ++extra_nodes_;
  }
}

FAIRFILL_VECTORIZED ServerSlot ServerIndex::Search(const ShapeEntry& shape, Goal goal) {
  BoundTree::Subset& eligible = EligibleFor(shape.mask);
  for (bool gave_up = false;;) {
    const ServerSlot best = WithQuery(shape, goal, [&](auto&& query) {
      const std::size_t nodes = tree_.Search(query, eligible.empty() ? nullptr : &eligible);
      const std::span<const std::uint32_t> barred = query.barred();
      if (!barred.empty() && std::exchange(eligible_[shape.mask].has_met_barred, true)) {
        if (eligible.empty()) eligible = tree_.AllOrNone(true);
        for (const std::uint32_t rank : barred) tree_.Put(eligible, rank, false);
      }
      // Barred servers say nothing about the tree's shape.
      const auto extra = static_cast<std::int64_t>(nodes - tree_.depth() - 1 - barred.size());
      extra_nodes_ = std::max<std::int64_t>(extra_nodes_ + extra, 0);
      gave_up = query.gave_up();
      VisitNewcomers(shape, query);
      return query.best();
    });
    if (!gave_up) return best;
    eligible =
        SubsetOf(tree_, cluster_.shapes().eligibility().ServersOf(shape.mask), in_tree_, rank_of_);
  }
}

ServerSlot ServerIndex::Find(const ShapeEntry& shape, Goal goal,
                             const std::vector<ServerSlot>* among) {
  if (among != nullptr) return FindAmong(shape, goal, *among);
  CatchUp();
  return Search(shape, goal);
}

FAIRFILL_VECTORIZED ServerSlot ServerIndex::FindIn(const ShapeEntry& shape, const Region& region) {
  constexpr std::size_t kMostRegions = 256;
  CatchUp();
  if (in_region_.size() > kMostRegions) in_region_.clear();
  const Eligibility& eligibility = cluster_.shapes().eligibility();
  BoundTree::Subset& subset =
      in_region_[{region.partition->revision, eligibility.RevisionOf(shape.mask), region.domain}];
  // A search gives up if the mask has lost many servers since the subset was made.
  for (;; subset.clear()) {
    if (subset.empty()) {
      subset = tree_.AllOrNone(false);
      for (const ServerSlot slot : region.servers()) {
        if (in_tree_.Has(slot) && eligibility.Allows(shape.mask, slot))
          tree_.Put(subset, rank_of_[slot], true);
      }
    }
    bool gave_up = false;
    const ServerSlot best = WithQuery(shape, goal_, [&](auto&& query) {
      tree_.Search(query, &subset);
      gave_up = query.gave_up();
      for (const ServerSlot slot : std::span(ranking_.by_rank).subspan(ranking_.first_newcomer)) {
        if (slot != kNoSlot && region.Has(slot)) VisitOutsideTree(shape, slot, query);
      }
      return query.best();
    });
    if (!gave_up) return best;
  }
}

ServerSlot ServerIndex::FindFirstPlain(const ShapeEntry& shape,
                                       const std::vector<ServerSlot>* among) {
  const ServerSlot first = Find(shape, Goal::kFirst, among);
  if (first == kNoSlot || (among != nullptr && among->size() == 1)) return first;
  ResourceSet spared = 0;
  for (ResourceSlot resource = 0; resource < servers_with_.size(); ++resource) {
    const std::int64_t servers = servers_with_[resource];
    if (servers > 0 && servers < cluster_.active_servers()) spared |= ResourceSet{1} << resource;
  }
  spared &= ~shape.resources;
  const auto is_plain = [&](ServerSlot slot) { return (resources_of_[slot] & spared) == 0; };
  if (is_plain(first)) return first;

  FirstWhereQuery query(ServerQuery(cluster_, shape, ranking_, columns_), is_plain);
  if (among != nullptr) {
    for (const ServerSlot slot : *among) query.Visit(rank_of_[slot]);
  } else {
    BoundTree::Subset& plain = without_[spared];
    if (plain.empty()) {
      plain = tree_.AllOrNone(false);
      in_tree_.ForEach([&](ServerSlot slot) {
        if (is_plain(slot)) tree_.Put(plain, rank_of_[slot], true);
      });
    }
    tree_.Search(query, &plain);
    VisitNewcomers(shape, query);
  }
  return query.best() == kNoSlot ? first : query.best();
}

std::vector<ServerSlot> ServerIndex::FindFirstBusy(const ShapeEntry& shape, ServerSlot like,
                                                   const std::vector<ServerSlot>* among) {
  constexpr std::size_t kMostFound = 16;
  CatchUp();
  if (busy_.empty()) {
    busy_ = tree_.AllOrNone(false);
    in_tree_.ForEach(
        [&](ServerSlot slot) { tree_.Put(busy_, rank_of_[slot], !cluster_.server(slot).idle()); });
  }
  std::vector<ServerSlot> found;
  const ResourceSet spared = ~(resources_of_[like] | shape.resources);
  const auto will_do = [&](ServerSlot slot) {
    return !cluster_.server(slot).idle() && (resources_of_[slot] & spared) == 0 &&
           std::ranges::count(found, slot) == 0;
  };
  while (found.size() < kMostFound) {
    FirstWhereQuery query(ServerQuery(cluster_, shape, ranking_, columns_), will_do);
    if (among != nullptr) {
      for (const ServerSlot slot : *among) query.Visit(rank_of_[slot]);
    } else {
      tree_.Search(query, &busy_);
      VisitNewcomers(shape, query);
    }
    if (query.best() == kNoSlot) break;
    found.push_back(query.best());
  }
  return found;
}

ServerSlot ServerIndex::FindAmong(const ShapeEntry& shape, Goal goal,
                                  const std::vector<ServerSlot>& servers) {
  if (servers.size() == 1) return cluster_.CanTake(shape, servers[0]) ? servers[0] : kNoSlot;
  FollowServers();
  return WithQuery(shape, goal, [&](auto&& query) {
    for (const ServerSlot slot : servers) VisitOutsideTree(shape, slot, query);
    return query.best();
  });
}

std::vector<ServerSlot> ServerIndex::FindAll(const ShapeEntry& shape) {
  CatchUp();
  for (BoundTree::Subset& eligible = EligibleFor(shape.mask);;) {
    AllQuery query(ServerQuery(cluster_, shape, ranking_, columns_));
    tree_.Search(query, eligible.empty() ? nullptr : &eligible);
    VisitNewcomers(shape, query);
    if (!query.gave_up()) return std::move(query.found);
    eligible =
        SubsetOf(tree_, cluster_.shapes().eligibility().ServersOf(shape.mask), in_tree_, rank_of_);
  }
}

}  // namespace fairfill
