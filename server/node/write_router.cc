#include "server/node/write_router.h"

namespace fairfill::server {
namespace {

// Room for the leader's own queue to fill, and for a heartbeat from every framework.
constexpr std::size_t kMostKeptCalls = 32'768;
constexpr std::size_t kMostKeptBytes = std::size_t{128} << 20U;
constexpr Seconds kProbePeriod(1);

}  // namespace

void WriteRouter::Close() {
  HoldAtMost(Seconds(0));
  LoseLeader(ShuttingDown());
}

void WriteRouter::Route(Call call, Node::Run run) { Send({std::move(call), std::move(run)}); }

void WriteRouter::Send(Routed write) {
  std::unique_lock lock(mutex_);
  if (way_ == Way::kHere) {
    lock.unlock();
    return write.run(std::move(write.call));
  }
  absl::Status refusal;
  if (write.call.forwarded && way_ != Way::kSoonHere) {
    refusal = NoLeader("the replica that led has stepped down");
  } else if (!trouble_.ok() && write.age.elapsed() >= longest_hold_) {
    refusal = trouble_;
  } else if (kept_calls_ >= kMostKeptCalls || kept_bytes_ >= kMostKeptBytes) {
    refusal = Overloaded("writes are waiting for the leader");
  }
  if (!refusal.ok()) {
    lock.unlock();
    return write.call.finish(refusal);
  }

  ++kept_calls_;
  kept_bytes_ += write.call.request.size();
  if (!trouble_.ok()) return held_.push_back(std::move(write));
  link_->Forward(std::move(write.call),
                 [this, term = term_, run = std::move(write.run), age = write.age](
                     Call call, absl::StatusOr<std::string> answer) {
                   Uncount(call);
                   Hear(term, answer.status(), false);
                   IsNoLeader(answer.status()) ? Send({std::move(call), run, age})
                                               : call.finish(std::move(answer));
                 });
}

void WriteRouter::Uncount(const Call& call) {
  const std::lock_guard lock(mutex_);
  --kept_calls_;
  kept_bytes_ -= call.request.size();
}

void WriteRouter::Hear(std::int64_t term, const absl::Status& answer, bool to_probe) {
  const bool lost = IsNoLeader(answer) || IsLeaderLost(answer);
  {
    const std::lock_guard lock(mutex_);
    if (term != term_) return;
    since_heard_ = {};
    if (lost) trouble_ = NoLeader(std::string(answer.message()));
    if (!to_probe) return;
    probing_ = false;
    if (answer.ok()) trouble_ = absl::OkStatus();
  }
  RetryHeld();
}

void WriteRouter::RetryHeld() {
  std::unique_lock lock(mutex_);
  std::vector<Routed> held = std::exchange(held_, {});
  lock.unlock();
  for (Routed& write : held) {
    Uncount(write.call);
    Send(std::move(write));
  }
}

void WriteRouter::Turn(Way way, const absl::Status& trouble, std::int64_t term,
                       std::unique_ptr<LeaderLink> link) {
  {
    const std::lock_guard lock(mutex_);
    way_ = way;
    trouble_ = trouble;
    term_ = term;
    link_.swap(link);
    probing_ = false;
  }
  Tend();
  // The old link ends here, without the lock that its last answers need.
}

void WriteRouter::LeadHere() { Turn(Way::kHere, absl::OkStatus()); }

void WriteRouter::ExpectToLead() { Turn(Way::kSoonHere, NoLeader("this replica is taking over")); }

void WriteRouter::LoseLeader(const absl::Status& why) { Turn(Way::kNone, why); }

void WriteRouter::Follow(std::int64_t term, const store::v1::Leader& leader) {
  if (term == term_) return;
  Turn(Way::kThere, NoLeader("the leader at " + leader.address() + " has not answered yet"), term,
       LeaderLink::Open(leader.address(), {leader.certificate(), leader.key()}));
}

void WriteRouter::HoldAtMost(Seconds longest_hold) {
  const std::lock_guard lock(mutex_);
  longest_hold_ = longest_hold;
}

void WriteRouter::Tend() {
  if (const std::lock_guard lock(mutex_);
      link_ && !probing_ && (!trouble_.ok() || since_heard_.elapsed() >= kProbePeriod)) {
    probing_ = true;
    link_->Forward({.caller = std::make_shared<const Caller>()},
                   [this, term = term_](const Call& /*probe*/, const auto& answer) {
                     Hear(term, answer.status(), true);
                   });
  }
  RetryHeld();
}

absl::Status WriteRouter::readiness() const {
  const std::lock_guard lock(mutex_);
  return trouble_;
}

}  // namespace fairfill::server
