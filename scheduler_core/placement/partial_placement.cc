#include "scheduler_core/placement/partial_placement.h"

#include <algorithm>
#include <utility>

#include "scheduler_core/rules/rules.h"

namespace fairfill {

PartialPlacement::PartialPlacement(const Cluster& cluster, const std::vector<Offer>& offers)
    : cluster_(cluster),
      counting_(offers.empty() ? Counting::kOwned : offers[0].counting),
      rooms_(cluster.servers().slot_count()),
      planned_(cluster, counting_) {
  for (const Offer& offer : offers) rooms_[offer.server] = offer.room;
}

std::int64_t PartialPlacement::TasksThatFit(FrameworkSlot slot, ServerSlot server) const {
  const std::int64_t tasks = TasksThatMayStart(cluster_, slot, OfferOn(server));
  const auto own = tasks == 0 || placed_.empty() ? tasks_on_.end() : tasks_on_.find({slot, server});
  if (own == tasks_on_.end()) return tasks;
  return std::min(tasks, TasksAllowedOn(cluster_, slot, server, counting_) - own->second);
}

bool PartialPlacement::CountsAny(const BoundRule& rule) const {
  const PlannedTasks::InTally* planned = planned_.Find(rule.tally);
  return (planned != nullptr && planned->total > 0) ||
         (counting_ != Counting::kNone && !cluster_.topology().tally(rule.tally).empty());
}

std::int64_t PartialPlacement::CountIn(const BoundRule& rule, DomainId domain) const {
  std::int64_t tasks =
      counting_ == Counting::kNone ? 0 : cluster_.topology().tally(rule.tally).In(domain).settled();
  if (const PlannedTasks::InTally* planned = planned_.Find(rule.tally)) {
    const auto here = planned->by_domain.find(domain);
    tasks += here == planned->by_domain.end() ? 0 : here->second.tasks;
  }
  return tasks;
}

void PartialPlacement::Add(Assignment tasks) {
  Room& room = changed_rooms_.try_emplace(tasks.server, *rooms_[tasks.server]).first->second;
  rooms_[tasks.server] = &room;
  room.Place(cluster_.DemandOf(tasks.framework), tasks);
  tasks_on_[{tasks.framework, tasks.server}] += tasks.tasks;
  planned_.Add(tasks.framework, tasks.server, tasks.tasks);
  placed_.push_back(std::move(tasks));
}

void PartialPlacement::RevertTo(std::size_t saved) {
  for (; placed_.size() > saved; placed_.pop_back()) {
    const Assignment& tasks = placed_.back();
    changed_rooms_.at(tasks.server).Give(cluster_.DemandOf(tasks.framework), tasks);
    tasks_on_[{tasks.framework, tasks.server}] -= tasks.tasks;
    planned_.Add(tasks.framework, tasks.server, -tasks.tasks);
  }
}

std::vector<Assignment> PartialPlacement::Places() const {
  std::vector<Assignment> places;
  absl::flat_hash_map<std::pair<FrameworkSlot, ServerSlot>, std::size_t> positions;
  for (const Assignment& tasks : placed_) {
    const auto [position, is_new] =
        positions.try_emplace({tasks.framework, tasks.server}, places.size());
    if (is_new) places.push_back({tasks.framework, tasks.server});
    places[position->second].Append(tasks);
  }
  return places;
}

}  // namespace fairfill
