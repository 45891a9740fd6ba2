#include "server/pipeline/replica.h"

#include "absl/strings/str_cat.h"
#include "base/errors.h"

namespace fairfill::server {
namespace {

absl::Status AsDataLoss(const std::string& what, const absl::Status& cause) {
  return cause.ok() ? cause : absl::DataLossError(absl::StrCat(what, ": ", cause.message()));
}

}  // namespace

Replica::Replica(SchedulerOptions options, const Retention& retention,
                 const History::Limits& history_limits)
    : options_(std::move(options)),
      retention_(retention),
      history_(history_limits),
      reporter_(std::in_place, *state_.cluster, options_) {}

absl::Status Replica::Apply(Position position, const Entry& entry) {
  if (position != position_ + 1) return absl::DataLossError("the entry before it is missing");
  for (const std::shared_ptr<const Record>& record : entry) {
    FAIRFILL_RETURN_IF_ERROR(ApplyRecord(*record, retention_, state_));
    if (!record->replacement.empty()) reporter_.emplace(*state_.cluster, options_);
  }
  position_ = position;
  return absl::OkStatus();
}

absl::StatusOr<std::size_t> Replica::Load(StoreReader& store) {
  const std::lock_guard lock(state_mutex_);
  CatchUp();
  std::size_t log_bytes = 0;
  const auto load_snapshot = [&](Position position, std::string_view bytes) {
    absl::StatusOr<State> state = DecodeSnapshot(bytes);
    if (!state.ok()) return AsDataLoss("the snapshot", state.status());
    state_ = *std::move(state);
    reporter_.emplace(*state_.cluster, options_);
    position_ = position;
    return absl::OkStatus();
  };
  const auto load_entry = [&](Position position, std::string_view bytes) {
    const absl::StatusOr<Entry> entry = DecodeEntry(bytes);
    absl::Status status = entry.status();
    if (status.ok() && position > position_) {
      log_bytes += bytes.size();
      status = Apply(position, *entry);
    }
    if (status.ok()) history_.Append(position, *entry, bytes.size());
    return AsDataLoss(absl::StrCat("log entry ", position), status);
  };
  const absl::Status status = store.Load(load_snapshot, load_entry);
  const std::lock_guard pending_lock(pending_mutex_);
  history_.ContinueFrom(state_.revision);
  published_ = position_;
  return status.ok() ? absl::StatusOr<std::size_t>(log_bytes) : status;
}

void Replica::Publish(Position position, const Entry& entry, std::size_t bytes) {
  // Under one lock, so that a revision that was read can be watched from, and the other way round.
  const std::lock_guard lock(pending_mutex_);
  pending_.emplace_back(position, entry);
  history_.Append(position, entry, bytes);
  published_ = position;
  publication_.notify_all();
}

void Replica::SetTenants(Tenants tenants) {
  const std::lock_guard lock(pending_mutex_);
  if (!tenants_ || *tenants_ != tenants)
    tenants_ = std::make_shared<const Tenants>(std::move(tenants));
}

std::shared_ptr<const Tenants> Replica::tenants() const {
  const std::lock_guard lock(pending_mutex_);
  return tenants_;
}

Position Replica::published() const {
  const std::lock_guard lock(pending_mutex_);
  return published_;
}

bool Replica::AwaitPublished(Position position, Seconds timeout) const {
  std::unique_lock lock(pending_mutex_);
  return publication_.wait_for(lock, timeout, [&] { return published_ >= position; });
}

void Replica::CatchUp() {
  std::vector<std::pair<Position, Entry>> entries;
  {
    const std::lock_guard lock(pending_mutex_);
    entries.swap(pending_);
  }
  for (const auto& [position, entry] : entries) FAIRFILL_CHECK(Apply(position, entry).ok());
  state_.cluster->SetTenants(tenants());
}

void Replica::CatchUpIfIdle() {
  if (const std::unique_lock lock(state_mutex_, std::try_to_lock); lock) CatchUp();
  history_.EncodeOlder();
}

Replica::Snapshot Replica::TakeSnapshot() {
  StoredReplies::Items replies;
  Snapshot snapshot = Read([&](const View& view) {
    replies = view.state.replies.items();
    return Snapshot{view.position, view.state.revision,
                    EncodeSnapshot(view.cluster(), view.state.revision)};
  });
  AppendStoredReplies(replies, snapshot.bytes);
  return snapshot;
}

}  // namespace fairfill::server
