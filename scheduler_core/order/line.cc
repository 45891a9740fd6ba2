#include "scheduler_core/order/line.h"

namespace fairfill {

Line::Line(const Order& order, Scores scores, const std::vector<FrameworkSlot>& frameworks)
    : order_(order), scores_(std::move(scores)), walk_(order) {
  const Cluster& cluster = order.cluster();
  ResourceSet common = ~ResourceSet{0};
  for (const FrameworkSlot slot : frameworks) {
    by_queue_[cluster.framework(slot).queue].unranked.push_back({slot, 0});
    common &= cluster.ShapeOf(slot).resources;
  }
  if (Lanes::Matter(cluster, common)) lanes_.emplace(cluster);
  // Queue by queue, since the walk counts a run of like additions at once.
  for (const auto& [queue, waiting] : by_queue_) {
    for (const Entry& entry : waiting.unranked)
      walk_.Add(queue, cluster.framework(entry.slot).shape);
  }
}

void Line::Refresh(FrameworkSlot slot, bool waits) {
  const FrameworkEntry& framework = order_.cluster().framework(slot);
  const std::uint32_t ticket = ++tickets_[slot];
  walk_.Refresh(framework.queue);
  if (!waits) return;
  by_queue_[framework.queue].unranked.push_back({slot, ticket});
  walk_.Add(framework.queue, framework.shape);
}

bool Line::ComesLater(const Entry& a, const Entry& b) const {
  if (a.tier != b.tier) return a.tier > b.tier;
  if (const int order = Compare(a.score, b.score); order != 0) return order > 0;
  if (a.seniority != b.seniority) return a.seniority > b.seniority;
  return order_.cluster().framework(a.slot).name() > order_.cluster().framework(b.slot).name();
}

void Line::Rank(Entry entry, Waiting& waiting) {
  entry.tier = order_.TierOf(entry.slot);
  entry.score = scores_(entry.slot);
  if (order_.cluster().framework(entry.slot).owned() == 0)
    entry.seniority = order_.SeniorityOf(entry.slot);
  const ResourceSet lane = lanes_ ? lanes_->Of(entry.slot) : 0;
  auto own =
      std::ranges::find_if(waiting.heaps, [&](const auto& each) { return each.first == lane; });
  if (own == waiting.heaps.end()) own = waiting.heaps.insert(own, {lane, {}});
  own->second.push_back(entry);
  std::ranges::push_heap(own->second, std::bind_front(&Line::ComesLater, this));
}

void Line::Pop(std::vector<Entry>& heap) {
  const FrameworkEntry& framework = order_.cluster().framework(heap.front().slot);
  walk_.Remove(framework.queue, framework.shape);
  std::ranges::pop_heap(heap, std::bind_front(&Line::ComesLater, this));
  heap.pop_back();
}

FrameworkSlot Line::FirstIn(QueueSlot queue) {
  const auto is_void = [&](const Entry& entry) {
    const auto latest = tickets_.find(entry.slot);
    return latest != tickets_.end() && latest->second != entry.ticket;
  };
  Waiting& waiting = by_queue_[queue];
  for (const Entry& entry : waiting.unranked) Rank(entry, waiting);
  waiting.unranked.clear();
  FrameworkSlot first = kNoSlot;
  for (auto& [lane, heap] : waiting.heaps) {
    while (!heap.empty() && is_void(heap.front())) Pop(heap);
    if (heap.empty() || (first != kNoSlot && !order_.PrecedesInOtherLane(heap.front().slot, first)))
      continue;
    first = heap.front().slot;
    waiting.first = &heap;
  }
  return first;
}

FrameworkSlot Line::Next() {
  const FrameworkSlot next = walk_.Next([this](QueueSlot queue) { return FirstIn(queue); });
  if (next != kNoSlot) Pop(*by_queue_[order_.cluster().framework(next).queue].first);
  return next;
}

std::vector<FrameworkSlot> LineUp(const Order& order, Line::Scores scores,
                                  std::vector<FrameworkSlot> frameworks) {
  Line line(order, std::move(scores), frameworks);
  for (FrameworkSlot& place : frameworks) place = line.Next();
  return frameworks;
}

}  // namespace fairfill
