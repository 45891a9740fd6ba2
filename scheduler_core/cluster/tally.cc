#include "scheduler_core/cluster/tally.h"

#include <utility>

namespace fairfill {

void Histogram::Move(std::int64_t from, std::int64_t to) {
  if (from == to) return;
  if (segment_size_ > 0)
    incomplete_ += (to % segment_size_ != 0 ? 1 : 0) - (from % segment_size_ != 0 ? 1 : 0);
  if (from > 0) {
    --domains_with_[from];
    --occupied_;
  }
  if (to > 0) {
    if (std::cmp_greater_equal(to, domains_with_.size())) domains_with_.resize(to + 1);
    ++domains_with_[to];
    if (++occupied_ == 1 || to < least_) least_ = to;
  }
  if (occupied_ == 0) least_ = 0;
  while (occupied_ > 0 && domains_with_[least_] == 0) ++least_;
}

bool Tally::Count(const Partition& partition, DomainId domain, const TaskCounts& change) {
  const auto entry = by_domain_.try_emplace(domain).first;
  const TaskCounts before = entry->second;
  entry->second.Add(change);
  const TaskCounts after = entry->second;
  if (after.running == 0 && after.promised == 0) by_domain_.erase(entry);
  total_.Add(change);
  const bool has_fallen = change.running < 0 || change.leaving != 0 || change.promised < 0;
  if (!keeps_histograms_) return has_fallen || (attracts_ && before.running == 0);
  if (!partition.Counts(domain)) return has_fallen;
  const auto fewest = [&] {
    return std::pair(histograms_[0].Fewest(partition.size()),
                     histograms_[1].Fewest(partition.size()));
  };
  const auto fewest_before = fewest();
  histograms_[0].Move(before.staying(), after.staying());
  histograms_[1].Move(before.settled(), after.settled());
  return has_fallen || segment_size_ > 0 || fewest() != fewest_before;
}

void Tally::RebuildHistograms(const Partition& partition) {
  if (!keeps_histograms_) return;
  histograms_.fill(Histogram(segment_size_));
  for (const auto& [domain, counts] : by_domain_) {
    if (!partition.Counts(domain)) continue;
    histograms_[0].Move(0, counts.staying());
    histograms_[1].Move(0, counts.settled());
  }
}

}  // namespace fairfill
