#include "server/etcd/term.h"

#include "base/errors.h"
#include "server/pipeline/refusals.h"

namespace fairfill::server {

absl::StatusOr<std::unique_ptr<Term>> Term::Campaign(EtcdLog& log, const store::v1::Leader& self,
                                                     absl::Duration lease) {
  const Clock::time_point asked = Clock::now();
  FAIRFILL_ASSIGN_OR_RETURN(const etcd::LeaseResponse granted, log.client().Grant(lease));
  Transaction claim;
  claim.IfAbsent(OneKey(log.keys().leader()))
      .Put(log.keys().leader(), self.SerializeAsString(), granted.id());
  // A lease that wins nothing runs out by itself.
  FAIRFILL_ASSIGN_OR_RETURN(const etcd::TxnResponse outcome,
                            log.client().Txn(claim.request(), log.client().write_timeout()));
  if (!outcome.succeeded()) return nullptr;
  return std::unique_ptr<Term>(new Term(log, granted, asked, outcome.header().revision()));
}

Term::Term(EtcdLog& log, const etcd::LeaseResponse& lease, Clock::time_point asked,
           std::int64_t number)
    : log_(log),
      lease_id_(lease.id()),
      lease_(absl::Seconds(lease.seconds())),
      number_(number),
      expiry_(asked + std::chrono::seconds(lease.seconds())),
      renewer_([this, stopped = stop_.get_future()] { KeepAlive(stopped); }) {}

Term::~Term() {
  stop_.set_value();
  if (is_valid()) log_.client().Revoke(lease_id_).IgnoreError();
  renewer_.join();
}

bool Term::is_valid() const {
  if (Clock::now() >= expiry_.load()) ended_ = true;
  return !ended_;
}

void Term::KeepAlive(const std::future<void>& stopped) {
  constexpr int kRenewalsPerLease = 6;
  constexpr absl::Duration kRetryPause = absl::Milliseconds(50);
  absl::Duration pause;  // None at first, since the campaign has used up some of the lease.
  while (stopped.wait_for(absl::ToChronoMilliseconds(pause)) == std::future_status::timeout &&
         is_valid()) {
    // From when it was asked for, since the answer may be of any age.
    const Clock::time_point asked = Clock::now();
    const absl::StatusOr<etcd::LeaseResponse> renewed = log_.client().Renew(lease_id_);
    if (renewed.ok()) expiry_ = asked + std::chrono::seconds(renewed->seconds());
    pause = renewed.ok() ? lease_ / kRenewalsPerLease : kRetryPause;
  }
}

absl::StatusOr<etcd::TxnResponse> Term::Run(Transaction transaction) {
  if (!is_valid()) return NoLeader("this replica no longer leads");
  const etcd::KeyRange leader = OneKey(log_.keys().leader());
  const int step = transaction.request().failure_size();
  transaction.IfCreatedAt(leader, number_).ElseGet(leader);
  FAIRFILL_ASSIGN_OR_RETURN(
      etcd::TxnResponse outcome,
      log_.client().Txn(transaction.request(), log_.client().write_timeout()));
  if (outcome.succeeded() || KeyRead(outcome, step).create_revision() == number_) return outcome;
  ended_ = true;
  return NoLeader("this replica no longer leads");
}

}  // namespace fairfill::server
