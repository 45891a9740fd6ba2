#pragma once

#include <cstddef>
#include <vector>

#include "absl/status/statusor.h"
#include "fairfill/model.h"

namespace fairfill::optimum {

// A spec's queues by index. Frameworks are only in leaves: a queue's own frameworks are in one more
// child of it, of weight 1.
class QueueTree {
 public:
  static constexpr std::size_t kRoot = 0;

  struct Node {
    std::size_t parent = kRoot;  // Always an earlier node.
    double weight = 1;
    const Queue* queue = nullptr;  // Null unless the spec lists it.
  };

  // The spec must be valid, and outlive the result. Refuses a framework's unknown queue.
  static absl::StatusOr<QueueTree> Make(const ClusterSpec& spec);

  // Whether all frameworks are the root's own, so that queues change nothing.
  bool IsFlat() const { return flat_; }

  const std::vector<Node>& nodes() const { return nodes_; }
  std::size_t LeafOf(std::size_t framework) const { return leaf_of_[framework]; }

  // Whether a limit or a max_tasks of 0 at or above the node rules out any task of this demand.
  bool Forbids(std::size_t node, const Resources& demand) const;

 private:
  std::vector<Node> nodes_ = {Node{}};
  std::vector<std::size_t> leaf_of_;
  bool flat_ = true;
};

}  // namespace fairfill::optimum
