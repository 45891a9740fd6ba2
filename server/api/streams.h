#pragma once

#include <functional>
#include <mutex>

#include "fairfill/v1/scheduler.pb.h"
#include "server/api/api.h"

// The streaming RPCs, apart from their transport. Each blocks its thread until the stream ends.
namespace fairfill::server {

// Blocks while the reader is slow. Returns false once the stream is broken.
template <typename Message>
using Send = std::function<bool(const Message&)>;

// `may_go_on` is asked about once a second, and its error ends the stream. `pause` is called after
// each batch of changes, and may block. `turn` is held while changes are made into events, and
// never while the watch waits.
absl::Status Watch(History& history, const v1::WatchRequest& request,
                   const Send<v1::WatchResponse>& send,
                   const std::function<absl::Status()>& may_go_on,
                   const std::function<void()>& pause, std::mutex& turn);

absl::Status Backup(Replica& replica, const Send<v1::BackupResponse>& send);

// `receive` returns false at the end of the stream. The result is an encoded RestoreResponse.
absl::StatusOr<std::string> RestoreBackup(
    Api& api, const Caller& caller,
    const std::function<absl::StatusOr<bool>(v1::RestoreRequest&)>& receive);

}  // namespace fairfill::server
