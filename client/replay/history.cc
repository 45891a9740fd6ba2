#include "client/replay/history.h"

#include <algorithm>
#include <numeric>

namespace fairfill::replay {

History::History(const ClusterSpec& cluster) {
  std::map<std::string, double> totals;
  for (const Server& server : cluster.servers) {
    if (server.state.value_or(ServerState::kActive) != ServerState::kActive) continue;
    for (const auto& [resource, amount] : server.capacity) {
      if (amount > 0) totals[resource] += static_cast<double>(amount);
    }
  }
  for (const auto& [resource, total] : totals) resources_.push_back(resource);
  for (const Framework& framework : cluster.frameworks) {
    TaskShare& share = shares_.emplace_back();
    const double weight = static_cast<double>(framework.weight) / kMilliPerUnit;
    for (const auto& [resource, total] : totals) {
      const auto demand = framework.demand.find(resource);
      share.fractions.push_back(demand == framework.demand.end() ? 0 : demand->second / total);
      share.dominant_over_weight =
          std::max(share.dominant_over_weight, share.fractions.back() / weight);
    }
  }
}

void History::Record(double seconds, const std::vector<Load>& loads) {
  Sample sample = {.seconds = seconds, .utilization = std::vector<double>(resources_.size())};
  int contenders = 0;
  double sum = 0;
  double sum_of_squares = 0;
  for (std::size_t f = 0; f < loads.size(); ++f) {
    sample.running += loads[f].running;
    sample.waiting += loads[f].waiting;
    for (std::size_t r = 0; r < resources_.size(); ++r) {
      sample.utilization[r] += loads[f].running * shares_[f].fractions[r];
    }
    if (!loads[f].wants_more) continue;
    const double share = loads[f].running * shares_[f].dominant_over_weight;
    ++contenders;
    sum += share;
    sum_of_squares += share * share;
  }
  sample.contended = contenders > 1;
  if (sum > 0) sample.jain_index = sum * sum / (contenders * sum_of_squares);
  samples_.push_back(std::move(sample));
}

Period History::Mean(double from_seconds, double to_seconds) const {
  Period period = {.start_seconds = from_seconds};
  std::vector<double> utilization(resources_.size());
  double jain_sum = 0;
  for (std::size_t i = 0; i < samples_.size(); ++i) {
    const Sample& sample = samples_[i];
    const double next = i + 1 < samples_.size() ? samples_[i + 1].seconds : to_seconds;
    const double overlap = std::min(next, to_seconds) - std::max(sample.seconds, from_seconds);
    if (overlap <= 0) continue;
    const double part = overlap / (to_seconds - from_seconds);
    period.running_tasks += part * sample.running;
    period.waiting_tasks += part * sample.waiting;
    for (std::size_t r = 0; r < resources_.size(); ++r) {
      utilization[r] += part * sample.utilization[r];
    }
    period.contended += sample.contended ? part : 0;
    jain_sum += sample.contended ? part * sample.jain_index : 0;
  }
  for (std::size_t r = 0; r < resources_.size(); ++r) {
    period.utilization[resources_[r]] = utilization[r];
  }
  if (period.contended > 0) period.jain_index = jain_sum / period.contended;
  return period;
}

Distribution DistributionOf(std::vector<double>& seconds) {
  if (seconds.empty()) return {};
  std::sort(seconds.begin(), seconds.end());
  const auto nearest_rank = [&](std::size_t percent) {
    return seconds[(percent * seconds.size() + 99) / 100 - 1];
  };
  return {std::accumulate(seconds.begin(), seconds.end(), 0.0) / seconds.size(), nearest_rank(50),
          nearest_rank(95), seconds.back()};
}

}  // namespace fairfill::replay
