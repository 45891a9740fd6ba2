#include "scheduler_core/fill/server_index.h"

#include <cmath>

#include "scheduler_core/fill/server_queries.h"

namespace fairfill {
namespace {

// A rebuild takes about as long as visiting this many nodes for each server.
constexpr std::int64_t kNodesPerRebuiltServer = 8;

double RoundUp(Milli amount) {
  const auto nearest = static_cast<double>(amount);
  return static_cast<Milli>(nearest) >= amount ? nearest : std::nextafter(nearest, HUGE_VAL);
}

}  // namespace

void ServerIndex::Rank() {
  if (ranked_epoch_ == cluster_.server_epoch()) return;
  ranked_epoch_ = cluster_.server_epoch();
  by_rank_.clear();
  rank_of_.assign(cluster_.servers().slot_count(), kNoSlot);
  for (const auto& [name, slot] : cluster_.servers().in_order()) {
    if (!cluster_.server(slot).active) continue;
    rank_of_[slot] = by_rank_.size();
    by_rank_.push_back(slot);
  }

  const std::size_t width = cluster_.total_capacity().size();
  const std::size_t second = Columns::kFree + width;
  columns_ = {.capacity = second,
              .negated_free = second,
              .mix = second + width,
              .negated_mix = second + 2 * width};
  const std::size_t groups = goal_ == Goal::kBestFit ? 3 : (goal_ == Goal::kMostCapacity ? 1 : 0);
  row_.resize(second + groups * width);
  per_total_.clear();
  for (const MilliTotal total : cluster_.total_capacity()) {
    per_total_.push_back(total == 0 ? 0 : 1 / ToDouble(total));
  }
}

void ServerIndex::WriteRow(ServerSlot slot) {
  const ServerEntry& server = cluster_.server(slot);
  const std::size_t width = per_total_.size();
  row_[Columns::kNegatedRank] = -static_cast<double>(rank_of_[slot]);
  for (std::size_t r = 0; r < width; ++r) row_[Columns::kFree + r] = RoundUp(server.available[r]);
  if (goal_ == Goal::kMostCapacity) {
    for (std::size_t r = 0; r < width; ++r)
      row_[columns_.capacity + r] = RoundUp(server.capacity[r]);
  }
  if (goal_ != Goal::kBestFit) return;
  double sum = 0;
  for (std::size_t r = 0; r < width; ++r) sum += row_[Columns::kFree + r] * per_total_[r];
  for (std::size_t r = 0; r < width; ++r) {
    const double mix = sum == 0 ? 0 : row_[Columns::kFree + r] * per_total_[r] / sum;
    row_[columns_.negated_free + r] = RoundUp(-server.available[r]);
    row_[columns_.mix + r] = mix;
    row_[columns_.negated_mix + r] = -mix;
  }
}

void ServerIndex::Rebuild() {
  const std::size_t width = per_total_.size();
  const bool by_mix = goal_ == Goal::kBestFit;
  const std::size_t first_key = by_mix ? columns_.mix : Columns::kFree;
  const std::size_t key_width = goal_ == Goal::kMostCapacity ? 2 * width : width;
  std::vector<double> rows;
  std::vector<float> keys;
  rows.reserve(by_rank_.size() * row_.size());
  keys.reserve(by_rank_.size() * key_width);
  for (const ServerSlot slot : by_rank_) {
    WriteRow(slot);
    rows.insert(rows.end(), row_.begin(), row_.end());
    for (std::size_t k = 0; k < key_width; ++k) {
      const double scale = by_mix ? 1 : per_total_[k < width ? k : k - width];
      keys.push_back(static_cast<float>(row_[first_key + k] * scale));
    }
  }
  tree_.Arrange(by_rank_.size(), keys, key_width, row_.size(), cluster_.gates().words());
  for (std::uint32_t rank = 0; rank < by_rank_.size(); ++rank) {
    tree_.SetLeaf(rank, std::span(rows).subspan(rank * row_.size(), row_.size()),
                  cluster_.gates().Of(by_rank_[rank]));
  }
  tree_.Summarize();
  built_epochs_ = {cluster_.server_epoch(), cluster_.gate_epoch()};
  updates_ = 0;
  extra_nodes_ = 0;
  stale_.Clear();
}

// As servers fill, neighbours in the tree drift apart and its bounds loosen. It is rebuilt once the
// nodes visited in vain have cost as much as a rebuild does.
void ServerIndex::CatchUp() {
  const auto servers = static_cast<std::int64_t>(by_rank_.size());
  updates_ += stale_.slots().size();
  if (built_epochs_ != std::pair(cluster_.server_epoch(), cluster_.gate_epoch()) ||
      (updates_ > by_rank_.size() / 64 && extra_nodes_ > kNodesPerRebuiltServer * servers)) {
    Rebuild();
  }
  for (const ServerSlot slot : stale_.slots()) {
    if (rank_of_[slot] == kNoSlot) continue;
    WriteRow(slot);
    tree_.Update(rank_of_[slot], row_, cluster_.gates().Of(slot));
  }
  stale_.Clear();
}

template <typename Query>
ServerSlot ServerIndex::Run(Query query, const std::vector<ServerSlot>* among) {
  if (among != nullptr) {
    for (const ServerSlot slot : *among) {
      if (rank_of_[slot] != kNoSlot) query.Visit(rank_of_[slot]);
    }
    return query.best();
  }
  CatchUp();
  extra_nodes_ += static_cast<std::int64_t>(tree_.Search(query) - 2 * tree_.depth());
  extra_nodes_ = std::max<std::int64_t>(extra_nodes_, 0);
  return query.best();
}

ServerSlot ServerIndex::Find(const ShapeEntry& shape, Goal goal,
                             const std::vector<ServerSlot>* among) {
  Rank();
  const ServerQuery base(cluster_, shape, by_rank_);
  switch (goal) {
    case Goal::kFirst:
      return Run(FirstQuery(cluster_, shape, by_rank_), among);
    case Goal::kMostFree:
      return Run(RoomiestQuery<true>(base, columns_), among);
    case Goal::kMostCapacity:
      return Run(RoomiestQuery<false>(base, columns_), among);
    case Goal::kBestFit:
      return Run(BestFitQuery(base, columns_), among);
  }
  return kNoSlot;
}

std::vector<ServerSlot> ServerIndex::FindAll(const ShapeEntry& shape) {
  Rank();
  CatchUp();
  AllQuery query(cluster_, shape, by_rank_);
  tree_.Search(query);
  return std::move(query.found);
}

}  // namespace fairfill
