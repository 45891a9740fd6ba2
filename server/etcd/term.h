#pragma once

#include <atomic>
#include <future>
#include <thread>

#include "server/etcd/etcd_log.h"
#include "server/etcd/transaction.h"

namespace fairfill::server {

// One period as the leader. Its lease only decides how soon another replica takes over: safety
// rests on the fence in Run, and so on no clock. Thread-safe.
class Term {
 public:
  // Null if another replica leads.
  static absl::StatusOr<std::unique_ptr<Term>> Campaign(EtcdLog& log, const store::v1::Leader& self,
                                                        absl::Duration lease);

  // Gives up the lease, so that another replica can take over at once.
  ~Term();

  // False for good once etcd has said that it is over, or the lease may have run out.
  bool is_valid() const;

  // As in EtcdLog::View.
  std::int64_t number() const { return number_; }

  // Runs `transaction` only if this term has not ended; if it has, the error is NO_LEADER.
  absl::StatusOr<etcd::TxnResponse> Run(Transaction transaction);

 private:
  using Clock = std::chrono::steady_clock;

  Term(EtcdLog& log, const etcd::LeaseResponse& lease, Clock::time_point asked,
       std::int64_t number);
  void KeepAlive(const std::future<void>& stopped);

  EtcdLog& log_;
  const std::int64_t lease_id_;
  const absl::Duration lease_;
  const std::int64_t number_;
  std::atomic<Clock::time_point> expiry_;
  mutable std::atomic<bool> ended_ = false;
  // Not an absl::Notification, whose timeouts follow the system's clock when that is set.
  std::promise<void> stop_;
  std::thread renewer_;
};

}  // namespace fairfill::server
