#pragma once

#include <optional>
#include <vector>

#include "scheduler_core/cluster/job.h"
#include "scheduler_core/order/policy.h"
#include "scheduler_core/pack/packer.h"
#include "scheduler_core/placement/gang.h"
#include "scheduler_core/placement/server_index.h"

namespace fairfill {

// Which of the places that fit is best? One policy's choice of server and units, with the indexes
// that it keeps from call to call. They only save time: a new Placer gives the same answers.
class Placer {
 public:
  Placer(const Cluster& cluster, const Policy& policy);

  const Policy& policy() const { return policy_; }
  Basis& basis() { return basis_; }
  ServerIndex& index() { return index_; }

  // Must follow each change to the cluster, before the next question.
  void Refresh(ChangeSet& changed);

  // The best server that can take a task, or kNoSlot. With `among`, of only those active servers.
  ServerSlot Find(const ShapeEntry& shape, const std::vector<ServerSlot>* among = nullptr);

  // So many tasks in the server's available room, which must fit them, with their units.
  Assignment Assign(FrameworkSlot framework, ServerSlot server, std::int64_t tasks);

  // All of a request in available room, beginning with `lead` on `first`. Empty if it does not fit.
  std::vector<Assignment> Place(const Request& request, FrameworkSlot lead, ServerSlot first);
  // The same, beginning on the best server.
  std::vector<Assignment> Place(const Request& request);

  // The same in other room than what is available.
  std::vector<Assignment> Place(const Request& request, const std::vector<Offer>& offers,
                                Lead lead = {});

  // Whether it is proved that the request would not fit even if all active servers were empty. For
  // a gang of several frameworks that takes a search, so the answer is kept.
  bool CanNeverFit(const Request& request);

  // The servers that can take a task of any part of the request, in no order.
  std::vector<ServerSlot> FindAll(const Request& request);

 private:
  // What CanNeverFit asked and found. A shape's serial stands for its demand and its rules.
  struct Verdict {
    std::uint64_t server_epoch = 0;
    absl::InlinedVector<std::pair<std::uint64_t, std::int64_t>, 4> serials_and_tasks;
    bool can_never_fit = false;
  };

  const Cluster& cluster_;
  const Policy& policy_;
  Basis basis_;
  ServerIndex index_;
  std::optional<Packer> packer_;  // Under `pack`.
  Basis capacity_;
  absl::flat_hash_map<std::uint32_t, Verdict> verdicts_;  // By gang.
};

// A quick test that rules out most large requests in a busy cluster.
bool ExceedsAllThatIsFree(const Cluster& cluster, const Request& request);

}  // namespace fairfill
