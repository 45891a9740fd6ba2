#pragma once

// Finds the queue that goes next, again and again, without ranking them all each time.
//
// A branch's standing depends on the resources that its next task needs, and finding that task
// takes a search. So each branch is filed under a lower bound: its least standing over all the sets
// of resources that are wanted in it. A walk asks the children for their next tasks in that order,
// and stops once no bound can beat the best. Mostly that is after the first.

#include <set>
#include <vector>

#include "absl/functional/function_ref.h"
#include "scheduler_core/order/order.h"

namespace fairfill {

class QueueWalk {
 public:
  explicit QueueWalk(const Order& order) : order_(order) {}
  QueueWalk(const QueueWalk&) = delete;

  // One more, or one fewer, in the queue wants tasks of this shape. They may be called in a walk.
  void Add(QueueSlot queue, ShapeSlot shape) { pending_.push_back({queue, shape, 1}); }
  void Remove(QueueSlot queue, ShapeSlot shape) { pending_.push_back({queue, shape, -1}); }
  // Must hear of each queue whose own tasks have changed.
  void Refresh(QueueSlot queue) { pending_.push_back({queue, kNoSlot, 0}); }

  // `first_in` says which of a queue's own frameworks would go next, or kNoSlot. Returns the one of
  // those that goes first, or kNoSlot.
  using FirstIn = absl::FunctionRef<FrameworkSlot(QueueSlot)>;
  FrameworkSlot Next(FirstIn first_in);

 private:
  struct Node;
  struct ByBound {
    bool operator()(const Node* a, const Node* b) const;
  };
  struct Node {
    Branch branch;
    Node* parent = nullptr;
    std::set<Node*, ByBound> children;
    // One shape for each set of resources that is wanted, and how many want that set.
    absl::InlinedVector<std::pair<ShapeSlot, std::int64_t>, 2> wanted;
    Standing bound;
    std::optional<Order::BranchTie> tie;
    bool is_filed = false;
    bool is_stale = false;
  };
  struct Update {
    QueueSlot queue;
    ShapeSlot shape;
    int change;
  };
  struct Best {
    FrameworkSlot framework = kNoSlot;
    Standing standing;  // Of the child that it is in.
  };

  Node& NodeOf(Branch branch);
  void Count(Node& node, const Update& update) const;
  void File(Node& node);
  bool AreAlike(const Update& a, const Update& b) const;
  void CatchUp();
  Best Search(const Node& node, FirstIn first_in) const;

  const Order& order_;
  absl::flat_hash_map<std::uint64_t, std::unique_ptr<Node>> nodes_;
  std::vector<Update> pending_;
  std::vector<Node*> stale_;
};

}  // namespace fairfill
