#include "scheduler_core/placement/server_index.h"

#include "scheduler_core/placement/server_queries.h"

namespace fairfill {
namespace {

// A rebuild takes about as long as visiting this many nodes for each server.
constexpr std::int64_t kNodesPerRebuiltServer = 8;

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

void ServerIndex::Rank() {
  if (ranked_epoch_ == cluster_.server_epoch()) return;
  ranked_epoch_ = cluster_.server_epoch();
  by_rank_.clear();
  active_ = {};
  rank_of_.assign(cluster_.servers().slot_count(), kNoSlot);
  for (const auto& [name, slot] : cluster_.servers().in_order()) {
    if (!cluster_.server(slot).active) continue;
    rank_of_[slot] = by_rank_.size();
    by_rank_.push_back(slot);
    active_.Put(slot, true);
  }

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

void ServerIndex::WriteRow(ServerSlot slot) {
  const ServerEntry& server = cluster_.server(slot);
  const std::size_t width = per_total_.size();
  row_.estimates[Columns::kRank] = static_cast<float>(rank_of_[slot]);
  double sum = 0;
  for (std::size_t r = 0; r < width; ++r) {
    row_.estimates[Columns::kPerFree + r] = Inverse(server.room.available()[r]);
    row_.exact[Columns::kNegatedFree + r] = -server.room.available()[r];
    sum += static_cast<double>(server.room.available()[r]) * per_total_[r];
  }
  for (std::size_t r = 0; r < width && goal_ == Goal::kMostCapacity; ++r) {
    row_.estimates[columns_.per_capacity + r] = Inverse(server.room.capacity()[r]);
    row_.exact[columns_.negated_capacity + r] = -server.room.capacity()[r];
  }
  for (std::size_t r = 0; r < width && goal_ == Goal::kBestFit; ++r) {
    const double mix =
        sum == 0 ? 0 : static_cast<double>(server.room.available()[r]) * per_total_[r] / sum;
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
  double sum = 0;
  for (std::size_t r = 0; r < per_total_.size(); ++r)
    sum += static_cast<double>(server.room.available()[r]) * per_total_[r];
  append(server.room.available().amounts(), goal_ == Goal::kBestFit && sum > 0 ? 1 / sum : 1);
  if (goal_ == Goal::kMostCapacity) append(server.room.capacity().amounts(), 1);
}

void ServerIndex::Rebuild() {
  const std::size_t key_width = per_total_.size() * (goal_ == Goal::kMostCapacity ? 2 : 1);
  std::vector<float> keys;
  keys.reserve(by_rank_.size() * key_width);
  for (const ServerSlot slot : by_rank_) AppendKeys(cluster_.server(slot), keys);
  tree_.Arrange(by_rank_.size(), keys, key_width, row_);
  for (std::uint32_t rank = 0; rank < by_rank_.size(); ++rank) {
    WriteRow(by_rank_[rank]);
    tree_.SetLeaf(rank, row_);
  }
  tree_.Summarize();
  built_epoch_ = cluster_.server_epoch();
  eligible_.clear();
  updates_ = 0;
  extra_nodes_ = 0;
  stale_.Clear();
}

// As servers fill, neighbours in the tree drift apart and its bounds loosen. It is rebuilt once the
// nodes visited in vain have cost as much as a rebuild does.
void ServerIndex::CatchUp() {
  const auto servers = static_cast<std::int64_t>(by_rank_.size());
  updates_ += stale_.slots().size();
  if (built_epoch_ != cluster_.server_epoch() ||
      (updates_ > by_rank_.size() / 64 && extra_nodes_ > kNodesPerRebuiltServer * servers)) {
    Rebuild();
  }
  for (const ServerSlot slot : stale_.slots()) {
    if (rank_of_[slot] == kNoSlot) continue;
    WriteRow(slot);
    tree_.Update(rank_of_[slot], row_);
  }
  stale_.Clear();
}

// A new mask starts out with every server, for which an empty subset stands: most masks bar none,
// and a job's few searches seldom meet many that are barred.
BoundTree::Subset& ServerIndex::EligibleFor(MaskId mask) {
  const std::uint64_t revision = cluster_.eligibility().RevisionOf(mask);
  if (mask >= eligible_.size()) eligible_.resize(mask + 1);
  Eligible& eligible = eligible_[mask];
  if (eligible.revision != revision) eligible = {revision, {}};
  return eligible.servers;
}

template <typename Run>
ServerSlot ServerIndex::WithQuery(const ShapeEntry& shape, Goal goal, const Run& run) {
  const ServerQuery base(cluster_, shape, by_rank_, columns_);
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

FAIRFILL_VECTORIZED ServerSlot ServerIndex::Search(const ShapeEntry& shape, Goal goal) {
  BoundTree::Subset& eligible = EligibleFor(shape.mask);
  for (bool gave_up = false;;) {
    const ServerSlot best = WithQuery(shape, goal, [&](auto&& query) {
      const std::size_t nodes = tree_.Search(query, eligible.empty() ? nullptr : &eligible);
      const std::vector<std::uint32_t>& barred = query.barred();
      if (!barred.empty() && std::exchange(eligible_[shape.mask].has_met_barred, true)) {
        if (eligible.empty()) eligible = tree_.AllOrNone(true);
        for (const std::uint32_t rank : barred) tree_.Put(eligible, rank, false);
      }
      // Barred servers say nothing about the tree's shape.
      const auto extra = static_cast<std::int64_t>(nodes - tree_.depth() - 1 - barred.size());
      extra_nodes_ = std::max<std::int64_t>(extra_nodes_ + extra, 0);
      gave_up = query.gave_up();
      return query.best();
    });
    if (!gave_up) return best;
    eligible = SubsetOf(tree_, cluster_.eligibility().ServersOf(shape.mask), active_, rank_of_);
  }
}

ServerSlot ServerIndex::Find(const ShapeEntry& shape, Goal goal,
                             const std::vector<ServerSlot>* among) {
  if (among != nullptr) return FindAmong(shape, goal, *among);
  Rank();
  CatchUp();
  return Search(shape, goal);
}

ServerSlot ServerIndex::FindAmong(const ShapeEntry& shape, Goal goal,
                                  const std::vector<ServerSlot>& servers) {
  if (servers.size() == 1) return cluster_.CanTake(shape, servers[0]) ? servers[0] : kNoSlot;
  Rank();
  return WithQuery(shape, goal, [&](auto&& query) {
    for (const ServerSlot slot : servers) query.Visit(rank_of_[slot]);
    return query.best();
  });
}

std::vector<ServerSlot> ServerIndex::FindAll(const ShapeEntry& shape) {
  Rank();
  CatchUp();
  for (BoundTree::Subset& eligible = EligibleFor(shape.mask);;) {
    AllQuery query(ServerQuery(cluster_, shape, by_rank_, columns_));
    tree_.Search(query, eligible.empty() ? nullptr : &eligible);
    if (!query.gave_up()) return std::move(query.found);
    eligible = SubsetOf(tree_, cluster_.eligibility().ServersOf(shape.mask), active_, rank_of_);
  }
}

}  // namespace fairfill
