#include "server/pipeline/compactor.h"

#include "server/logging/log.h"

namespace fairfill::server {

void Compactor::CompactIfDue(std::size_t bytes_logged) {
  if (bytes_logged < due_at_) return;
  const Replica::Snapshot snapshot = replica_.TakeSnapshot();
  if (snapshot.position == saved_position_) return;
  saved_position_ = snapshot.position;
  // Entries that watchers may still ask for stay, so that they can resume across a restart.
  const Position keep_from = replica_.history().OldestPosition(snapshot.position + 1);
  const absl::Status status = store_.SaveSnapshot(snapshot.position, snapshot.bytes, keep_from);
  if (absl::IsCancelled(status)) return;  // For a handover.
  observer_.OnSnapshot(status.ok());
  due_at_ = bytes_logged + std::max(least_log_bytes_, status.ok() ? snapshot.bytes.size() : 0);
  if (!status.ok())
    Log(LogLevel::kError, "snapshot failed", {{"error", std::string(status.message())}});
}

}  // namespace fairfill::server
