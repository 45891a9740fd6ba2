#include "scheduler_core/fill/contender_index.h"

#include <cmath>

namespace fairfill {

class ContenderIndex::Query {
 public:
  using Lanes = BoundTree::Lanes;
  using Node = BoundTree::Node;

  Query(ContenderIndex& index, ServerSlot server)
      : index_(index),
        fill_(index.fill_),
        server_(server),
        free_(fill_.cluster().server(server).room.available().amounts()),
        basis_(fill_.placer().basis().On(server).amounts()) {}

  void Bound(Node node, Lanes& out) const {
    Lanes bounds = index_.per_server_ ? Lanes{} : node.estimates[index_.score_column_];
    for (std::size_t r = 0; r < free_.size(); ++r) {
      const Lanes& demand = node.estimates[kDemand + r];
      const auto free = static_cast<float>(free_[r]);
      for (std::size_t i = 0; i < kLanes; ++i) bounds[i] = demand[i] > free ? kNothing : bounds[i];
      if (!index_.per_server_) continue;
      // Whoever needs a resource that the server lacks does not fit, whatever the factor.
      const float factor = 1 / static_cast<float>(std::max<Milli>(basis_[r], 1));
      const Lanes& terms = node.estimates[index_.score_column_ + r];
      for (std::size_t i = 0; i < kLanes; ++i) bounds[i] = std::max(bounds[i], terms[i] * factor);
    }
    out = bounds;
  }

  float limit() const { return limit_; }

  // Nothing scores below zero, so then only seniority matters. Other ties are few.
  float tie() const { return limit_ == 0 ? 0 : kNothing; }
  void DropTies(Node node, Lanes& bounds) const {
    const Lanes& ranks = node.estimates[kSeniority];
    const auto best = static_cast<float>(best_tie_break_.seniority);
    for (std::size_t i = 0; i < kLanes; ++i) bounds[i] = ranks[i] > best ? kNothing : bounds[i];
  }

  bool Visit(std::uint32_t position) {
    const Contender& contender = index_.contenders_[position];
    if (contender.head == kNoSlot ||
        !fill_.cluster().CanTake(fill_.cluster().shapes()[contender.shape], server_))
      return false;
    index_.visited_.push_back(position);
    const Ratio score = fill_.ScoreOf(contender, fill_.Cost(contender, server_));
    if (best_ != kNoSlot) {
      const int order = Compare(score, best_score_);
      if (order > 0 || (order == 0 && best_tie_break_ < contender.tie_break)) return false;
    }
    best_ = position;
    best_tie_break_ = contender.tie_break;
    best_score_ = score;
    limit_ = static_cast<float>(ToDouble(score)) * (1 + BoundTree::kMargin);
    return true;
  }

  std::uint32_t best() const { return best_; }

 private:
  static constexpr std::size_t kLanes = BoundTree::kLanes;
  static constexpr float kNothing = BoundTree::kNothing;

  ContenderIndex& index_;
  Fill& fill_;
  ServerSlot server_;
  const Amounts& free_;
  const Amounts& basis_;
  float limit_ = std::numeric_limits<float>::max();
  std::uint32_t best_ = kNoSlot;
  TieBreak best_tie_break_;
  Ratio best_score_;
};

ContenderIndex::ContenderIndex(Fill& fill, std::span<Contender> contenders)
    : fill_(fill),
      contenders_(contenders),
      width_(fill.cluster().total_capacity().size()),
      score_column_(kDemand + width_),
      per_server_(fill.placer().policy().criterion.per_server),
      row_{std::vector<float>(score_column_ + (per_server_ ? width_ : 1)), {}} {
  const std::size_t count = contenders_.size();
  // Putting like contenders side by side pays only over many searches.
  const bool arrange = !std::all_of(contenders.begin(), contenders.end(),
                                    [](const Contender& entry) { return entry.only_gained; });
  tree_.Arrange(count, arrange ? Keys() : std::vector<float>(), arrange ? width_ : 0, row_);
  for (std::uint32_t contender = 0; contender < count; ++contender) {
    WriteRow(contender);
    tree_.SetLeaf(contender, row_);
  }
  tree_.Summarize();
}

// Per-server scores are alike for demands of like proportions. Otherwise only the fit depends on
// the server, and that goes by size.
std::vector<float> ContenderIndex::Keys() const {
  const Cluster& cluster = fill_.cluster();
  std::vector<float> keys(contenders_.size() * width_);
  float* row = keys.data();
  for (const Contender& contender : contenders_) {
    const Demand& demand = cluster.shapes()[contender.shape].demand;
    const auto share = [&](const Need& need) {
      return ToDouble(need.amount) / (1 + ToDouble(cluster.total_capacity()[need.resource]));
    };
    double sum = 0;
    for (const Need& need : demand) sum += share(need);
    for (const Need& need : demand) {
      row[need.resource] =
          static_cast<float>(per_server_ ? share(need) / sum : std::log2(ToDouble(need.amount)));
    }
    row += width_;
  }
  return keys;
}

void ContenderIndex::WriteRow(std::uint32_t position) {
  const Contender& contender = contenders_[position];
  std::vector<float>& row = row_.estimates;
  std::fill(row.begin(), row.end(), contender.head == kNoSlot ? BoundTree::kNothing : 0);
  if (contender.head == kNoSlot) return;
  const FrameworkEntry& head = fill_.cluster().framework(contender.head);
  const float level =
      static_cast<float>(contender.head_tasks * kMilliPerUnit) / static_cast<float>(head.weight);
  row[kSeniority] = static_cast<float>(contender.tie_break.seniority);
  for (const Need& need : fill_.cluster().shapes()[contender.shape].demand) {
    row[kDemand + need.resource] = static_cast<float>(need.amount);
    if (per_server_) row[score_column_ + need.resource] = level * row[kDemand + need.resource];
  }
  if (!per_server_) {
    row[score_column_] =
        static_cast<float>(ToDouble(fill_.ScoreOf(contender, fill_.Cost(contender, kNoSlot))));
  }
}

FAIRFILL_VECTORIZED std::uint32_t ContenderIndex::Search(ServerSlot server) {
  Query query(*this, server);
  tree_.Search(query);
  return query.best();
}

void ContenderIndex::Refresh(std::uint32_t contender) {
  WriteRow(contender);
  tree_.Update(contender, row_);
}

std::uint32_t ContenderIndex::Lowest(ServerSlot server) {
  visited_.clear();
  const std::uint32_t lowest = Search(server);
  // A residual score over the whole cluster rises with every grant, so the tree holds only lower
  // bounds on it. Tighten those that were too low to be of use.
  if (!per_server_ && fill_.placer().basis().residual()) {
    for (const std::uint32_t contender : visited_) Refresh(contender);
  }
  return lowest;
}

}  // namespace fairfill
