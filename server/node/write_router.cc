#include "server/node/write_router.h"

namespace fairfill::server {
namespace {

// Room for the leader's own queue to fill, and for a heartbeat from every framework.
constexpr std::size_t kMostPendingCalls = 32'768;
constexpr std::size_t kMostPendingBytes = std::size_t{128} << 20U;
constexpr Seconds kProbePeriod(1);

}  // namespace

void WriteRouter::Close() {
  SetHoldTimeout(Seconds(0));
  LoseLeader(ShuttingDown());
}

void WriteRouter::Route(Call call, Node::Run run) { Send({std::move(call), std::move(run)}); }

void WriteRouter::Send(PendingWrite write) {
  std::unique_lock lock(mutex_);
  if (destination_ == Destination::kLocal) {
    lock.unlock();
    return write.run(std::move(write.call));
  }
  absl::Status refusal;
  if (write.call.forwarded && destination_ != Destination::kLocalSoon) {
    refusal = NoLeader("the replica that led has stepped down");
  } else if (!unavailable_.ok() && write.age.elapsed() >= hold_timeout_) {
    refusal = unavailable_;
  } else if (pending_calls_ >= kMostPendingCalls || pending_bytes_ >= kMostPendingBytes) {
    refusal = Overloaded("writes are waiting for the leader");
  }
  if (!refusal.ok()) {
    lock.unlock();
    return write.call.finish(refusal);
  }

  ++pending_calls_;
  pending_bytes_ += write.call.request.size();
  if (!unavailable_.ok()) return held_.push_back(std::move(write));
  link_->Forward(std::move(write.call),
                 [this, term = term_, run = std::move(write.run), age = write.age](
                     Call call, absl::StatusOr<std::string> answer) {
                   RemovePending(call);
                   OnLeaderReply(term, answer.status(), false);
                   IsNoLeader(answer.status()) ? Send({std::move(call), run, age})
                                               : call.finish(std::move(answer));
                 });
}

void WriteRouter::RemovePending(const Call& call) {
  const std::lock_guard lock(mutex_);
  --pending_calls_;
  pending_bytes_ -= call.request.size();
}

void WriteRouter::OnLeaderReply(std::int64_t term, const absl::Status& answer, bool to_probe) {
  const bool lost = IsNoLeader(answer) || IsLeaderLost(answer);
  {
    const std::lock_guard lock(mutex_);
    if (term != term_) return;
    since_last_reply_ = {};
    if (lost) unavailable_ = NoLeader(std::string(answer.message()));
    if (!to_probe) return;
    probing_ = false;
    if (answer.ok()) unavailable_ = absl::OkStatus();
  }
  RetryHeld();
}

void WriteRouter::RetryHeld() {
  std::unique_lock lock(mutex_);
  std::vector<PendingWrite> held = std::exchange(held_, {});
  lock.unlock();
  for (PendingWrite& write : held) {
    RemovePending(write.call);
    Send(std::move(write));
  }
}

void WriteRouter::SetDestination(Destination destination, const absl::Status& unavailable,
                                 std::int64_t term, std::unique_ptr<LeaderLink> link) {
  {
    const std::lock_guard lock(mutex_);
    destination_ = destination;
    unavailable_ = unavailable;
    term_ = term;
    link_.swap(link);
    probing_ = false;
  }
  Tick();
  // The old link ends here, without the lock that its last answers need.
}

void WriteRouter::LeadHere() { SetDestination(Destination::kLocal, absl::OkStatus()); }

void WriteRouter::ExpectToLead() {
  SetDestination(Destination::kLocalSoon, NoLeader("this replica is taking over"));
}

void WriteRouter::LoseLeader(const absl::Status& why) { SetDestination(Destination::kNone, why); }

void WriteRouter::Follow(std::int64_t term, const store::v1::Leader& leader) {
  if (term == term_) return;
  SetDestination(Destination::kRemote,
                 NoLeader("the leader at " + leader.address() + " has not answered yet"), term,
                 LeaderLink::Open(leader.address(), {leader.certificate(), leader.key()}));
}

void WriteRouter::SetHoldTimeout(Seconds hold_timeout) {
  const std::lock_guard lock(mutex_);
  hold_timeout_ = hold_timeout;
}

void WriteRouter::Tick() {
  if (const std::lock_guard lock(mutex_);
      link_ && !probing_ && (!unavailable_.ok() || since_last_reply_.elapsed() >= kProbePeriod)) {
    probing_ = true;
    link_->Forward({.caller = std::make_shared<const Caller>()},
                   [this, term = term_](const Call& /*probe*/, const auto& answer) {
                     OnLeaderReply(term, answer.status(), true);
                   });
  }
  RetryHeld();
}

absl::Status WriteRouter::readiness() const {
  const std::lock_guard lock(mutex_);
  return unavailable_;
}

}  // namespace fairfill::server
