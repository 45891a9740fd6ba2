#include "server/node/election.h"

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "server/logging/log.h"

namespace fairfill::server {

Election::Election(EtcdLog& log, EtcdOptions etcd, Replica& replica, Observer& observer,
                   PipelineOptions options, WriteRouter& router, std::function<void()> poll_soon)
    : log_(log),
      etcd_(std::move(etcd)),
      replica_(replica),
      observer_(observer),
      options_(std::move(options)),
      router_(router),
      poll_soon_(std::move(poll_soon)),
      follower_(log, replica) {}

absl::Status Election::Load() {
  FAIRFILL_RETURN_IF_ERROR(log_.Open());
  return follower_.Load();
}

absl::Status Election::ReadInitialClusterIfNew() {
  return options_.periodic.ReadInitialClusterIfNew(replica_.history().latest());
}

absl::StatusOr<EtcdLog::View> Election::CatchUp() {
  constexpr Seconds kLongestWaitForOwnCommit(0.25);
  const Position known = replica_.published();
  FAIRFILL_ASSIGN_OR_RETURN(EtcdLog::View view, log_.Poll());
  if (view.head < known) {
    return absl::FailedPreconditionError(
        absl::StrCat("its log has gone back from entry ", known, " to ", view.head,
                     ", as if etcd was restored from an older copy"));
  }
  if (leadership_ && view.term != leadership_->term().number()) StepDown();
  if (!leadership_) {
    FAIRFILL_RETURN_IF_ERROR(follower_.CatchUp(view));
  } else if (!replica_.AwaitPublished(view.head, kLongestWaitForOwnCommit)) {
    // Followers may already show an entry whose commit has not returned here.
    return absl::UnavailableError("the outcome of a commit is not known yet");
  }
  return view;
}

absl::Status Election::FollowOrCampaign(const EtcdLog::View& view, bool may_lead) {
  if (leadership_) return absl::OkStatus();
  if (!watch_) watch_ = log_.OnChange(poll_soon_);
  if (!view.leader) {
    if (may_lead) return Campaign();
    router_.LoseLeader(NoLeader("no replica leads"));
  } else if (view.leader->certificate() == self_.certificate()) {
    // A term that this replica gave up while etcd was away. Nobody need wait for it to run out.
    return log_.client().Revoke(view.leader_lease);
  } else {
    if (std::exchange(followed_term_, view.term) != view.term)
      Log(LogLevel::kInfo, "following", {{"leader", view.leader->address()}, {"term", view.term}});
    router_.Follow(view.term, *view.leader);
  }
  return absl::OkStatus();
}

absl::Status Election::Campaign() {
  router_.ExpectToLead();
  FAIRFILL_ASSIGN_OR_RETURN(std::unique_ptr<Term> term, Term::Campaign(log_, self_, etcd_.lease));
  if (!term) {
    router_.LoseLeader(NoLeader("another replica is taking over"));
    poll_soon_();
    return absl::OkStatus();
  }
  // Only now is the last leader fenced off, and its last entry known.
  FAIRFILL_RETURN_IF_ERROR(CatchUp().status());
  auto leadership = std::make_unique<Leadership>(std::move(term), log_, !etcd_.no_compact, replica_,
                                                 follower_.log_bytes(), observer_, options_);
  {
    const std::lock_guard lock(mutex_);
    leadership_ = std::move(leadership);
  }
  router_.LeadHere();
  Log(LogLevel::kInfo, "leading",
      {{"peer", self_.address()},
       {"term", leadership_->term().number()},
       {"revision", static_cast<std::int64_t>(replica_.history().latest())}});
  StopWatching();
  return absl::OkStatus();
}

void Election::StepDown() {
  if (!leadership_) return;
  router_.LoseLeader(NoLeader("this replica has stepped down"));
  std::unique_lock lock(mutex_);
  const std::unique_ptr<Leadership> ending = std::move(leadership_);
  lock.unlock();
  Log(LogLevel::kInfo, "stepping down", {{"term", ending->term().number()}});
  follower_.CountLogged(ending->pipeline().bytes_logged());
}

void Election::StepDownIfTermEnded() {
  if (leadership_ && !leadership_->term().is_valid()) StepDown();
}

void Election::Submit(Write write) {
  std::unique_lock lock(mutex_);
  if (leadership_) return leadership_->pipeline().Submit(std::move(write));
  lock.unlock();
  write.finish(NoLeader("this replica no longer leads"));
}

void Election::Report(Node::Condition& condition) const {
  const std::lock_guard lock(mutex_);
  if (!leadership_) return;
  condition.leads = leadership_->term().is_valid();
  condition.readiness.Update(condition.leads ? leadership_->pipeline().Readiness()
                                             : NoLeader("this replica no longer leads"));
  condition.queued_writes = leadership_->pipeline().queued_writes();
}

}  // namespace fairfill::server
