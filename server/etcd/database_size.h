#pragma once

#include <atomic>
#include <optional>

#include "server/etcd/etcd_client.h"
#include "server/pipeline/observer.h"

namespace fairfill::server {

// The size of etcd's database, for the metrics. Nothing else depends on it, since some releases of
// etcd tell it only to root.
class DatabaseSize {
 public:
  explicit DatabaseSize(EtcdClient& client) : client_(client) {}

  // For one thread.
  void RefreshIfDue();

  // For any thread. Nothing until etcd has told it, and while it refuses to.
  std::optional<std::int64_t> bytes() const;

 private:
  static constexpr std::int64_t kUnknown = -1;

  EtcdClient& client_;
  std::optional<Stopwatch> since_refresh_;
  bool refusal_logged_ = false;
  std::atomic<std::int64_t> bytes_ = kUnknown;
};

}  // namespace fairfill::server
