#include "client/replay/history.h"

#include <algorithm>

namespace fairfill::replay {

History::History(const std::vector<Server>& servers, const std::vector<Framework>& owners) {
  for (const Server& server : servers) {
    if (server.state.value_or(ServerState::kActive) != ServerState::kActive) continue;
    for (const auto& [resource, amount] : server.capacity) {
      if (amount == 0) continue;
      resources_[resource].capacity += amount;
      if (std::count(server.devices.begin(), server.devices.end(), resource) > 0) {
        fragmented_.try_emplace(resource);
      }
    }
  }
  for (const Framework& framework : owners) {
    Owner& owner = owners_.emplace_back();
    const double weight = static_cast<double>(framework.weight) / kMilliPerUnit;
    for (const auto& [resource, amount] : framework.demand) {
      const auto use = resources_.find(resource);
      if (use == resources_.end()) continue;
      owner.demand.emplace_back(&use->second, amount);
      const double fraction = amount / static_cast<double>(use->second.capacity);
      owner.task_share = std::max(owner.task_share, fraction / weight);
    }
  }
}

void History::Count(const Owner& owner, int sign) {
  running_ += sign * owner.load.running;
  waiting_ += sign * owner.load.waiting;
  for (const auto& [use, amount] : owner.demand) {
    use->used += MilliTotal{amount} * owner.load.running * sign;
  }
  if (!owner.load.wants_more) return;
  const long double share = owner.load.running * owner.task_share;
  contenders_ += sign;
  contenders_with_share_ += share > 0 ? sign : 0;
  share_sum_ += sign * share;
  share_squares_ += sign * share * share;
  if (contenders_with_share_ == 0) share_sum_ = share_squares_ = 0;  // Rounding leaves a rest.
}

void History::SetLoad(std::size_t owner, const Load& load) {
  Count(owners_[owner], -1);
  owners_[owner].load = load;
  Count(owners_[owner], 1);
}

void History::Record(double seconds) {
  running_series_.Set(seconds, running_);
  waiting_series_.Set(seconds, waiting_);
  for (auto& [name, use] : resources_) {
    use.utilization.Set(seconds, static_cast<double>(use.used) / static_cast<double>(use.capacity));
  }
  const bool contended = contenders_ > 1;
  const long double jain_index =
      share_squares_ > 0 ? share_sum_ * share_sum_ / (contenders_ * share_squares_) : 1;
  contended_series_.Set(seconds, contended ? 1 : 0);
  jain_series_.Set(seconds, contended ? std::min(1.0, static_cast<double>(jain_index)) : 0);
}

void History::RecordFragmentation(double seconds, const Summary& summary) {
  for (const ResourceTotal& total : summary.resources) {
    const auto series = fragmented_.find(total.name);
    if (series == fragmented_.end()) continue;
    series->second.Set(seconds,
                       static_cast<double>(total.fragmented) / static_cast<double>(total.capacity));
  }
}

Period History::Mean(double from_seconds, double to_seconds) const {
  const auto mean = [&](const StepSeries& series) { return series.Mean(from_seconds, to_seconds); };
  Period period = {.start_seconds = from_seconds,
                   .running_tasks = mean(running_series_),
                   .waiting_tasks = mean(waiting_series_),
                   .contended = mean(contended_series_)};
  for (const auto& [name, use] : resources_) period.utilization[name] = mean(use.utilization);
  for (const auto& [name, series] : fragmented_) period.fragmented[name] = mean(series);
  if (period.contended > 0) period.jain_index = mean(jain_series_) / period.contended;
  return period;
}

std::vector<Period> History::Timeline(double seconds, int periods) const {
  std::vector<Period> timeline;
  for (int i = 0; i < periods && seconds > 0; ++i)
    timeline.push_back(Mean(seconds * i / periods, seconds * (i + 1) / periods));
  return timeline;
}

MilliTotal History::CapacityOf(const std::string& resource) const {
  const auto use = resources_.find(resource);
  return use == resources_.end() ? 0 : use->second.capacity;
}

}  // namespace fairfill::replay
