#include "server/etcd/database_size.h"

#include "server/logging/log.h"

namespace fairfill::server {

void DatabaseSize::RefreshIfDue() {
  constexpr Seconds kPeriod(10);
  if (since_refresh_ && since_refresh_->elapsed() < kPeriod) return;
  since_refresh_.emplace();
  const absl::StatusOr<std::int64_t> bytes = client_.DatabaseBytes();
  if (bytes.ok()) bytes_ = *bytes;
  if (!absl::IsPermissionDenied(bytes.status())) return;
  bytes_ = kUnknown;
  if (std::exchange(refusal_logged_, true)) return;
  Log(LogLevel::kWarning, "cannot read etcd's size",
      {{"error", std::string(bytes.status().message()) +
                     "; FairfillEtcdNearlyFull cannot fire, so watch etcd's own metrics"}});
}

std::optional<std::int64_t> DatabaseSize::bytes() const {
  const std::int64_t bytes = bytes_;
  return bytes == kUnknown ? std::nullopt : std::optional(bytes);
}

}  // namespace fairfill::server
