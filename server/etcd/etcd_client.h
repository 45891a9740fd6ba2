#pragma once

#include <functional>
#include <memory>

#include "absl/status/statusor.h"
#include "etcd/etcd.pb.h"
#include "server/etcd/etcd_options.h"

namespace fairfill::server {

namespace etcd = etcdserverpb;

// Calls one member of etcd, and moves on to the next whenever it fails. No call is retried, and
// after an error its outcome is unknown. Thread-safe.
class EtcdClient {
 public:
  // Watches while it lives.
  class Watch {
   public:
    virtual ~Watch() = default;
  };

  // Checks the options. It connects at the first call.
  static absl::StatusOr<std::unique_ptr<EtcdClient>> Create(const EtcdOptions& options);
  virtual ~EtcdClient() = default;

  // Linearizable, also if it only reads.
  virtual absl::StatusOr<etcd::TxnResponse> Txn(const etcd::TxnRequest& request,
                                                absl::Duration timeout) = 0;

  // etcd raises a lease that is too short for it, so use the seconds that these return. A lease
  // that has ended is renewed for none.
  virtual absl::StatusOr<etcd::LeaseResponse> Grant(absl::Duration lease) = 0;
  virtual absl::StatusOr<etcd::LeaseResponse> Renew(std::int64_t lease_id) = 0;
  virtual absl::Status Revoke(std::int64_t lease_id) = 0;

  // Some releases of etcd keep these two for root, and the error is then PERMISSION_DENIED.
  virtual absl::Status Compact(std::int64_t revision) = 0;
  virtual absl::StatusOr<std::int64_t> DatabaseBytes() = 0;

  // Only a hint to read again: some releases of etcd lose or repeat events.
  virtual std::unique_ptr<Watch> OnChange(etcd::KeyRange keys, std::function<void()> hint) = 0;

  // For a small call: short enough to try another member within one lease.
  virtual absl::Duration short_timeout() const = 0;
  // For one that writes: short enough to learn its outcome within one lease.
  absl::Duration write_timeout() const { return 2 * short_timeout(); }
};

}  // namespace fairfill::server
