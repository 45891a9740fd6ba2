#pragma once

#include <mutex>

#include "server/node/follower.h"
#include "server/node/leadership.h"
#include "server/node/write_router.h"

namespace fairfill::server {

// Whether this replica leads or follows, and the steps from one to the other. It keeps the Replica
// up to date either way, and tells the router where writes go. Submit and Report are for any
// thread, and the rest for the one that polls etcd.
class Election {
 public:
  // `poll_soon` is called, on any thread, when etcd may have changed.
  Election(EtcdLog& log, EtcdOptions etcd, Replica& replica, Observer& observer,
           PipelineOptions options, WriteRouter& router, std::function<void()> poll_soon);

  absl::Status Load();
  absl::Status ReadInitialClusterIfNew();

  // How followers would reach this replica. Set it before the first FollowOrCampaign.
  void set_candidate(store::v1::Leader self) { self_ = std::move(self); }

  // Polls etcd, and returns once the Replica has every entry that was committed by then.
  absl::StatusOr<EtcdLog::View> CatchUp();

  // Unless it leads: follows the view's leader, or campaigns if there is none and it `may_lead`.
  absl::Status FollowOrCampaign(const EtcdLog::View& view, bool may_lead);

  // These do nothing on a follower.
  void StepDown();
  void StepDownIfTermEnded();

  void StopWatching() { watch_.reset(); }
  bool leads() const { return leadership_ != nullptr; }

  void Submit(Write write);

  // Adds what a leader knows.
  void Report(Node::Condition& condition) const;

 private:
  absl::Status Campaign();

  EtcdLog& log_;
  const EtcdOptions etcd_;
  Replica& replica_;
  Observer& observer_;
  PipelineOptions options_;
  WriteRouter& router_;
  const std::function<void()> poll_soon_;

  Follower follower_;
  store::v1::Leader self_;
  std::unique_ptr<EtcdClient::Watch> watch_;
  std::int64_t followed_term_ = 0;

  mutable std::mutex mutex_;
  std::unique_ptr<Leadership> leadership_;  // The polling thread sets it, and reads it unlocked.
};

}  // namespace fairfill::server
