#pragma once

#include <optional>

#include "server/etcd/etcd_client.h"
#include "server/etcd/keys.h"

namespace fairfill::server {

// Reads the store in etcd, as any replica may. A read fails with ABORTED if the leader has dropped
// what it was about to read; with DATA_LOSS or FAILED_PRECONDITION if trying again is no use.
// Thread-safe once it is open.
class EtcdLog : public StoreReader {
 public:
  // The store at one moment.
  struct View {
    Format format = kOldestFormat;
    Position head = 0;  // The last entry.
    store::v1::Manifest manifest;
    std::int64_t manifest_revision = 0;  // etcd's.

    std::optional<store::v1::Leader> leader;
    std::int64_t term = 0;  // The revision at which the leader's key was made.
    std::int64_t leader_lease = 0;
  };

  EtcdLog(EtcdClient& client, const std::string& prefix) : client_(client), keys_(prefix) {}

  // Creates the store if there is none.
  absl::Status Open();

  absl::StatusOr<View> Poll();

  absl::Status Load(const Visitor& snapshot, const Visitor& entry) override;

  // Visits the entries from `first` to the view's head.
  absl::Status Read(const View& view, Position first, const Visitor& entry);

  // Hints at a new head or leader.
  std::unique_ptr<EtcdClient::Watch> OnChange(std::function<void()> hint);

  EtcdClient& client() const { return client_; }
  const Keys& keys() const { return keys_; }

 private:
  absl::StatusOr<std::string> ReadBlob(const store::v1::Blob& blob, const std::string& folder,
                                       const View& view, const std::string& what);
  absl::Status Missing(const View& view, const std::string& what);

  EtcdClient& client_;
  const Keys keys_;
  std::string identity_;
};

}  // namespace fairfill::server
