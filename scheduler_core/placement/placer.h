#pragma once

#include <optional>
#include <vector>

#include "scheduler_core/cluster/job.h"
#include "scheduler_core/order/guarantees.h"
#include "scheduler_core/order/policy.h"
#include "scheduler_core/pack/packer.h"
#include "scheduler_core/placement/clear_servers.h"
#include "scheduler_core/placement/failed_searches.h"
#include "scheduler_core/placement/gang.h"
#include "scheduler_core/placement/idle_servers.h"
#include "scheduler_core/placement/placement.h"
#include "scheduler_core/placement/server_finder.h"
#include "scheduler_core/placement/server_index.h"
#include "scheduler_core/rules/queue_limits.h"

namespace fairfill {

// The room in which Place looks. By default that is what is available now. A pass that evicts takes
// its victims out of the draft first, and so sees the room without them.
struct View {
  // Other room: what a job may borrow, or what will be free at some time. It lies in `offers`.
  static View Of(const std::vector<Offer>& offers, OfferChoice rule = nullptr) {
    return {.offers = &offers, .rule = std::move(rule)};
  }

  Lead lead = {};  // Where to begin, if the caller's turn comes with a server.
  const std::vector<Offer>* offers = nullptr;
  OfferChoice rule = nullptr;   // It takes the place of the policy's choice, and of the soft rules.
  bool may_move_holds = false;  // See hold_trade.h.
};

// Where does this job go? Every pass and Explain ask here. It holds one policy's choice of server
// and units, with indexes that only save time: a new Placer gives the same answers.
class Placer {
 public:
  // It follows the cluster through `changed`. Without that, the cluster must not change.
  Placer(const Cluster& cluster, const Policy& policy, ChangeSet* changed = nullptr);
  Placer(const Placer&) = delete;
  Placer& operator=(const Placer&) = delete;

  const Cluster& cluster() const { return cluster_; }
  const Policy& policy() const { return policy_; }
  Basis& capacity() { return capacity_; }
  Basis& basis() {
    CatchUp();
    return basis_;
  }
  ServerIndex& index() {
    CatchUp();
    return index_;
  }

  // Places for all of the request, or the reason why there are none.
  Placement Place(const Request& request, const View& view = {});

  // Whether Place would find places among these offers, however many tasks the job may have.
  bool Fits(const Request& request, const std::vector<Offer>& offers) {
    return !Spread(request, offers, {}).empty();
  }

  // The fast path for single tasks, on a server that FindFor or the caller has chosen: as many as
  // may start there, up to `most`. One must fit, at least in room that is held back.
  Placement PlaceOn(FrameworkSlot slot, ServerSlot server, std::int64_t most = 1);

  // Whether it is proved that the request would not fit even if all active servers were empty. That
  // can take a search, so the answer is kept.
  bool CanNeverFit(const Request& request);

  // The same for the framework's job, or that a queue's limit is too small for it.
  CanNeverStart never_starts() {
    return [this](FrameworkSlot slot) {
      return LimitThatExcludes(cluster_, slot) || CanNeverFit(LeastRequest(cluster_, slot));
    };
  }

  // Where the framework's next task would go, by all its rules about servers, or kNoSlot. If
  // `suggested` can take a task, it is used unless the rules like another better.
  ServerSlot FindFor(FrameworkSlot slot, ServerSlot suggested = kNoSlot);

  // The policy's best of these active servers that the hard rules allow, or kNoSlot.
  ServerSlot FindAmong(FrameworkSlot slot, const std::vector<ServerSlot>& servers);

  // For a task without rules: the server, or its like in a domain that is busier already.
  ServerSlot SparingWholeDomains(const ShapeEntry& shape, ServerSlot server) {
    if (cluster_.topology().default_levels().empty()) return server;
    CatchUp();
    return idle_.InsteadOf(shape, server);
  }

  // For a task without rules: the server, or the best that no window awaits if it should avoid
  // them.
  ServerSlot AvoidingWindows(FrameworkSlot slot, ServerSlot server);

  // For a task that scores the same on all servers. Where domains are to stay whole, it is the
  // tightest of the first few that are in use.
  ServerSlot FindAny(const ShapeEntry& shape, const std::vector<ServerSlot>* among);

  // These know nothing of topology.
  ServerSlot FindIn(const ShapeEntry& shape, const Region& region);
  // The best server that can take a task, or kNoSlot. With `among`, of only those active servers.
  ServerSlot Find(const ShapeEntry& shape, const std::vector<ServerSlot>* among = nullptr);

  // The servers that can take a task of any part of the request, in no order.
  std::vector<ServerSlot> FindAll(const Request& request);

  // The policy's score of the framework on its best server, by which it stands in line. If it fits
  // nowhere, free room says nothing, and the score is that on an empty server of average size.
  Ratio ScoreOf(FrameworkSlot slot);
  std::function<Ratio(FrameworkSlot)> scores() {
    return [this](FrameworkSlot slot) { return ScoreOf(slot); };
  }

 private:
  // What CanNeverFit asked and found.
  struct Verdict {
    std::uint64_t server_epoch = 0;
    // For each part: its shape's serial, when its ties last changed, and its tasks.
    absl::InlinedVector<std::tuple<std::uint64_t, std::uint64_t, std::int64_t>, 4> parts;
    bool can_never_fit = false;
  };

  void CatchUp() {
    if (changed_ != nullptr && !changed_->touched.empty()) FollowChanges();
  }
  void FollowChanges();
  Placement TradeForFewerDomains(const Request& request, std::vector<Offer> offers,
                                 const Placement& plain);
  ServerSlot FindBesideNewestTask(FrameworkSlot slot);
  std::optional<ServerSlot> FindByRules(FrameworkSlot slot, ServerSlot suggested);
  std::vector<Assignment> SpreadOver(const Request& request, const std::vector<Offer>& offers,
                                     const View& view);
  std::vector<Offer> AvailableOffers(const Request& request);
  std::vector<Assignment> Spread(const Request& request, const std::vector<Offer>& offers,
                                 const View& view);

  const Cluster& cluster_;
  ChangeSet* changed_;
  const Policy& policy_;
  Basis basis_;
  ServerIndex index_;
  std::optional<Packer> packer_;  // Under `pack`.
  Basis capacity_;
  FailedSearches failed_;
  ServerFinder finder_;
  IdleServers idle_;
  ClearServers clear_;
  absl::flat_hash_map<ShapeSlot, Verdict> verdicts_;  // By the shape of the first part.
};

// A quick test that rules out most large requests in a busy cluster.
bool ExceedsAllThatIsFree(const Cluster& cluster, const Request& request);

}  // namespace fairfill
