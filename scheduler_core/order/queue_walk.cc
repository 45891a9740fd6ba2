#include "scheduler_core/order/queue_walk.h"

namespace fairfill {

bool QueueWalk::ByBound::operator()(const Node* a, const Node* b) const {
  const int order = Compare(a->bound, b->bound);
  return order != 0 ? order < 0 : a->tie < b->tie;
}

QueueWalk::Node& QueueWalk::NodeOf(Branch branch) {
  const std::uint64_t key = std::uint64_t{branch.queue} * 2 + (branch.own ? 1 : 0);
  if (const auto found = nodes_.find(key); found != nodes_.end()) return *found->second;
  const QueueSlot above = branch.own ? branch.queue : order_.cluster().queue(branch.queue).parent;
  auto node = std::make_unique<Node>();
  node->branch = branch;
  node->parent = above == kNoSlot ? nullptr : &NodeOf({above});
  return *nodes_.emplace(key, std::move(node)).first->second;
}

void QueueWalk::Count(Node& node, const Update& update) const {
  const KeyedSlots<ShapeEntry>& shapes = order_.cluster().shapes();
  auto same = std::find_if(node.wanted.begin(), node.wanted.end(), [&](const auto& entry) {
    return shapes[entry.first].resources == shapes[update.shape].resources;
  });
  if (same == node.wanted.end()) same = node.wanted.insert(same, {update.shape, 0});
  if ((same->second += update.change) == 0) node.wanted.erase(same);
}

void QueueWalk::File(Node& node) {
  std::set<Node*, ByBound>& siblings = node.parent->children;
  auto handle = node.is_filed ? siblings.extract(&node) : std::set<Node*, ByBound>::node_type();
  node.is_stale = false;
  node.is_filed = !node.wanted.empty();
  if (!node.is_filed) return;
  for (std::size_t i = 0; i < node.wanted.size(); ++i) {
    const Standing standing =
        order_.StandingOf(node.branch, order_.cluster().shapes()[node.wanted[i].first].demand);
    if (i == 0 || Compare(standing, node.bound) < 0) node.bound = standing;
  }
  if (!node.children.empty()) {
    Standing below = (*node.children.begin())->bound;
    below.priority = node.bound.priority;
    if (!below.above_guarantee && Compare(below, node.bound) < 0) node.bound = below;
  }
  // The longest wait in a branch takes a scan, and stays the same while the branch holds nothing.
  if (!node.tie || std::get<bool>(*node.tie) != (order_.UsageOf(node.branch).owned_tasks > 0))
    node.tie = order_.TieOf(node.branch);
  handle.empty() ? void(siblings.insert(&node)) : void(siblings.insert(std::move(handle)));
}

bool QueueWalk::AreAlike(const Update& a, const Update& b) const {
  const KeyedSlots<ShapeEntry>& shapes = order_.cluster().shapes();
  return a.queue == b.queue && a.shape != kNoSlot && b.shape != kNoSlot &&
         shapes[a.shape].resources == shapes[b.shape].resources;
}

void QueueWalk::CatchUp() {
  for (auto next = pending_.begin(); next != pending_.end();) {
    Update update = *next;
    while (++next != pending_.end() && AreAlike(*next, update)) update.change += next->change;
    for (Node* node = &NodeOf({update.queue, true}); node->parent != nullptr; node = node->parent) {
      if (update.change != 0) Count(*node, update);
      if (!std::exchange(node->is_stale, true)) stale_.push_back(node);
    }
  }
  pending_.clear();
  const auto depth = [&](const Node* node) {
    return order_.cluster().queue(node->branch.queue).depth + (node->branch.own ? 1 : 0);
  };
  std::sort(stale_.begin(), stale_.end(),
            [&](const Node* a, const Node* b) { return depth(a) > depth(b); });
  for (Node* node : stale_) File(*node);
  stale_.clear();
}

QueueWalk::Best QueueWalk::Search(const Node& node, FirstIn first_in) const {
  if (node.branch.own) return {first_in(node.branch.queue), {}};
  Best best;
  const Node* best_child = nullptr;
  const auto beats_best = [&](const Standing& standing, const Node& child) {
    if (best_child == nullptr) return true;
    const int order = Compare(standing, best.standing);
    return order != 0 ? order < 0 : child.tie < best_child->tie;
  };
  for (const Node* child : node.children) {
    if (!beats_best(child->bound, *child)) break;
    const Best below = Search(*child, first_in);
    if (below.framework == kNoSlot) continue;
    const bool bound_is_exact = child->wanted.size() == 1 && child->bound.above_guarantee;
    const Standing standing =
        bound_is_exact
            ? child->bound
            : Order::Through(
                  order_.StandingOf(child->branch, order_.cluster().DemandOf(below.framework)),
                  below.standing);
    if (!beats_best(standing, *child)) continue;
    best = {below.framework, standing};
    best_child = child;
  }
  return best;
}

FrameworkSlot QueueWalk::Next(FirstIn first_in) {
  if (order_.cluster().queues().size() == 1) {
    pending_.clear();
    return first_in(kRootQueue);
  }
  CatchUp();
  return Search(NodeOf({kRootQueue}), first_in).framework;
}

}  // namespace fairfill
