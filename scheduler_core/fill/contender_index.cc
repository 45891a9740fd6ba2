#include "scheduler_core/fill/contender_index.h"

#include <cmath>

namespace fairfill {

class ContenderIndex::Query {
 public:
  using Lanes = BoundTree::Lanes;
  using Node = BoundTree::Node;

  Query(ContenderIndex& index, ServerSlot server)
      : index_(index), fill_(index.fill_), server_(server) {
    for (const Milli free : fill_.cluster().server(server).available) {
      negated_free_.push_back(-static_cast<double>(free));
    }
    if (!index.per_server_) {
      per_basis_ = {1};
      return;
    }
    // Whoever needs a resource that the server lacks does not fit, so its factor is of no account.
    for (const Milli room : fill_.state().basis.On(server)) {
      per_basis_.push_back(1 / static_cast<double>(std::max<Milli>(room, 1)));
    }
  }

  void Promise(Node node, Lanes& promise) const {
    Lanes bound = {};
    for (std::size_t k = 0; k < per_basis_.size(); ++k) {
      const Lanes& terms = node.columns[index_.score_column_ + k];
      const double factor = per_basis_[k];
      for (std::size_t i = 0; i < bound.size(); ++i)
        bound[i] = std::min(bound[i], terms[i] * factor);
    }
    for (std::size_t r = 0; r < negated_free_.size(); ++r) {
      const Lanes& demand = node.columns[kDemand + r];
      const double free = negated_free_[r];
      for (std::size_t i = 0; i < bound.size(); ++i) {
        bound[i] = demand[i] >= free ? bound[i] : BoundTree::kNothing;
      }
    }
    promise = bound;
  }

  double floor() const { return floor_; }

  // Nothing scores below zero, so then only the name matters.
  bool Hopeless(Node node, std::size_t lane, double /*promise*/) const {
    return floor_ == 0 && -node.columns[kRank][lane] > best_rank_;
  }

  void Visit(std::uint32_t position) {
    const Contender& contender = fill_.contenders()[position];
    if (!fill_.cluster().CanTake(fill_.cluster().shapes()[contender.shape], server_)) return;
    index_.visited_.push_back(position);
    const Ratio score = fill_.ScoreOf(contender, fill_.Cost(contender, server_));
    if (best_ != kNoSlot) {
      const int order = Compare(score, best_score_);
      if (order > 0 || (order == 0 && contender.head_rank > best_rank_)) return;
    }
    best_ = position;
    best_rank_ = contender.head_rank;
    best_score_ = score;
    floor_ = -ToDouble(score) * (1 + kRoundingMargin);
  }

  std::uint32_t best() const { return best_; }

 private:
  ContenderIndex& index_;
  Fill& fill_;
  ServerSlot server_;
  absl::InlinedVector<double, 8> negated_free_;
  absl::InlinedVector<double, 8> per_basis_;
  double floor_ = std::numeric_limits<double>::lowest();
  std::uint32_t best_ = kNoSlot;
  std::uint32_t best_rank_ = kNoSlot;
  Ratio best_score_;
};

ContenderIndex::ContenderIndex(Fill& fill, bool arrange)
    : fill_(fill),
      width_(fill.cluster().total_capacity().size()),
      score_column_(kDemand + width_),
      per_server_(fill.state().policy.criterion.per_server),
      row_(score_column_ + (per_server_ ? width_ : 1)) {
  const std::size_t count = fill.contenders().size();
  tree_.Arrange(count, arrange ? Keys() : std::vector<float>(), arrange ? width_ : 0, row_.size(),
                0);
  for (std::uint32_t contender = 0; contender < count; ++contender) {
    WriteRow(contender);
    tree_.SetLeaf(contender, row_, {});
  }
  tree_.Summarize();
}

// Per-server scores are alike for demands of like proportions. Otherwise only the fit depends on
// the server, and that goes by size.
std::vector<float> ContenderIndex::Keys() const {
  const Cluster& cluster = fill_.cluster();
  std::vector<float> keys(fill_.contenders().size() * width_);
  float* row = keys.data();
  for (const Contender& contender : fill_.contenders()) {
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
  const Contender& contender = fill_.contenders()[position];
  std::fill(row_.begin(), row_.end(), contender.head == kNoSlot ? BoundTree::kNothing : 0);
  if (contender.head == kNoSlot) return;
  const FrameworkEntry& head = fill_.cluster().framework(contender.head);
  const double level =
      static_cast<double>(head.held() * kMilliPerUnit) / static_cast<double>(head.weight);
  row_[kRank] = -static_cast<double>(contender.head_rank);
  for (const Need& need : fill_.cluster().shapes()[contender.shape].demand) {
    row_[kDemand + need.resource] = -static_cast<double>(need.amount);
    if (per_server_) row_[score_column_ + need.resource] = level * row_[kDemand + need.resource];
  }
  if (!per_server_) {
    row_[score_column_] = -ToDouble(fill_.ScoreOf(contender, fill_.Cost(contender, kNoSlot)));
  }
}

void ContenderIndex::Refresh(std::uint32_t contender) {
  WriteRow(contender);
  tree_.Update(contender, row_, {});
}

std::uint32_t ContenderIndex::Lowest(ServerSlot server) {
  visited_.clear();
  Query query(*this, server);
  tree_.Search(query);
  // A residual score over the whole cluster rises with every grant, so the tree holds only lower
  // bounds on it. Tighten those that were too low to be of use.
  if (!per_server_ && fill_.state().basis.residual()) {
    for (const std::uint32_t contender : visited_) Refresh(contender);
  }
  return query.best();
}

}  // namespace fairfill
