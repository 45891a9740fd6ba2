#include "scheduler_core/placement/room_by_domain.h"

#include <algorithm>
#include <numeric>

#include "absl/container/flat_hash_map.h"
#include "absl/container/inlined_vector.h"
#include "base/natural_order.h"

namespace fairfill {

const std::string& NameOf(const Cluster& cluster, const Region& region) {
  return region.partition->is_by_server() ? cluster.server(region.domain).name()
                                          : region.partition->ValueOf(region.domain);
}

bool IsNamedBefore(const DomainRoom& a, const DomainRoom& b) {
  return PrecedesNaturally(*a.name, *b.name);
}

RoomByDomain::RoomByDomain(const Cluster& cluster, const Partition& partition,
                           std::span<const Spot> spots)
    : spots_(spots.begin(), spots.end()) {
  const auto is_inside = [&](const Spot& spot) {
    return partition.DomainOf(spot.server) != kNoSlot;
  };
  inside_ = std::ranges::count_if(spots_, is_inside);
  if (inside_ < spots_.size()) std::stable_partition(spots_.begin(), spots_.end(), is_inside);
  const std::span<Spot> inside = std::span(spots_).first(inside_);
  if (partition.is_by_server()) {
    domains_.reserve(inside_);
    for (Spot& spot : inside)
      domains_.push_back(
          {spot.server, &cluster.server(spot.server).name(), spot.tasks, {&spot, 1}});
    return;
  }
  // A counting sort.
  absl::flat_hash_map<DomainId, std::uint32_t> positions;
  std::vector<std::uint32_t> position_of(inside_);
  std::vector<std::size_t> ends;
  for (std::size_t i = 0; i < inside_; ++i) {
    const DomainId domain = partition.DomainOf(inside[i].server);
    const auto [position, is_new] = positions.try_emplace(domain, domains_.size());
    if (is_new) {
      domains_.push_back({domain, &partition.ValueOf(domain), 0, {}});
      ends.push_back(0);
    }
    position_of[i] = position->second;
    domains_[position->second].tasks += inside[i].tasks;
    ++ends[position->second];
  }
  std::size_t start = 0;
  for (std::size_t i = 0; i < domains_.size(); ++i) {
    domains_[i].spots = inside.subspan(start, ends[i]);
    start += std::exchange(ends[i], start);
  }
  const Spots unsorted(inside.begin(), inside.end());
  for (std::size_t i = 0; i < inside_; ++i) inside[ends[position_of[i]]++] = unsorted[i];
}

std::size_t ChooseFewestDomains(std::span<DomainRoom> domains, std::int64_t need,
                                std::int64_t goal) {
  const auto is_tighter = [](const DomainRoom& a, const DomainRoom& b) {
    return a.tasks != b.tasks ? a.tasks < b.tasks : IsNamedBefore(a, b);
  };
  const auto goes_later = [](const DomainRoom& a, const DomainRoom& b) {
    return a.tasks != b.tasks ? a.tasks < b.tasks : IsNamedBefore(b, a);
  };
  // The heap lies backwards, so that each domain that is taken ends up at the front.
  auto end = domains.rend();
  std::make_heap(domains.rbegin(), end, goes_later);
  while (need > 0 && end != domains.rbegin()) {
    if (domains.back().tasks >= goal) {
      auto tightest = domains.rbegin();
      for (auto each = domains.rbegin(); each != end; ++each) {
        if (each->tasks >= goal && is_tighter(*each, *tightest)) tightest = each;
      }
      std::iter_swap(tightest, --end);
      break;
    }
    std::pop_heap(domains.rbegin(), end--, goes_later);
    need -= end->tasks;
    goal -= end->tasks;
  }
  return domains.rend() - end;
}

std::int64_t CountFewestDomains(std::span<const DomainRoom> domains, std::int64_t need) {
  absl::InlinedVector<std::int64_t, 32> rooms;
  for (const DomainRoom& each : domains) rooms.push_back(each.tasks);
  std::make_heap(rooms.begin(), rooms.end());
  for (; need > 0 && !rooms.empty(); rooms.pop_back()) {
    std::pop_heap(rooms.begin(), rooms.end());
    need -= rooms.back();
  }
  return need > 0 ? kUnlimited : std::ssize(domains) - std::ssize(rooms);
}

Spots SpotsIn(std::span<const DomainRoom> domains) {
  Spots spots;
  for (const DomainRoom& each : domains)
    spots.insert(spots.end(), each.spots.begin(), each.spots.end());
  return spots;
}

}  // namespace fairfill
