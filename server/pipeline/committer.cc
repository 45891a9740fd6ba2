#include "server/pipeline/committer.h"

#include <algorithm>

#include "server/logging/log.h"
#include "server/pipeline/refusals.h"

namespace fairfill::server {
namespace {

constexpr std::size_t kLargestBatchBytes = 1 << 20;
constexpr absl::Duration kSmallestClockStep = absl::Seconds(1);

}  // namespace

Committer::Committer(Store& store, Replica& replica, Observer& observer, SchedulerOptions options)
    : store_(store), replica_(replica), observer_(observer), options_(std::move(options)) {
  ReloadPlanner();
}

void Committer::ReloadPlanner() {
  planner_.reset();
  replica_.Read([this](const Replica::View& view) {
    planner_.emplace(view.state, replica_.retention(), observer_, options_);
    position_ = view.position;
  });
}

const Plan* Committer::Stage(Write& write, absl::Time now, SideSolve* side_solve) {
  const bool is_restore = std::holds_alternative<Restore>(write.action);
  // Evictions are announced before any further planning, which would eat into their grace period.
  const Record* last = batch_.empty() ? nullptr : batch_.back().planned.record.get();
  const bool has_evicted = last != nullptr && last->plan.evictions > 0;
  if (is_restore || has_evicted || encoded_batch_.bytes.size() >= kLargestBatchBytes) Commit();

  PlannedWrite planned = fault_.ok() ? planner_->Answer(write, TimeOfDay(now), side_solve)
                                     : PlannedWrite{StoreFailing(fault_)};
  if (side_solve != nullptr && side_solve->solver) return nullptr;
  const Plan* plan = planned.record ? &planned.record->plan : nullptr;
  AddToBatch(std::move(write), std::move(planned));
  if (!is_restore) return plan;
  Commit();
  return nullptr;
}

void Committer::AddToBatch(Write write, PlannedWrite planned) {
  if (planned.record) AppendEncoded(*planned.record, encoded_batch_);
  batch_.push_back({std::move(write), std::move(planned)});
}

void Committer::Commit() {
  Entry entry;
  for (const Staged& staged : batch_) {
    if (staged.planned.record) entry.push_back(staged.planned.record);
  }
  entry.empty() ? planner_->Confirm() : Append(entry);

  // A commit proves that this is still the writer. An answer without one needs proof of its own.
  const auto has_caller = [](const Staged& staged) { return !staged.write.is_internal; };
  const bool needs_proof =
      fault_.ok() && entry.empty() && std::any_of(batch_.begin(), batch_.end(), has_caller);
  FinishBatch(needs_proof ? store_.ConfirmWriter() : fault_);
}

void Committer::Append(const Entry& entry) {
  const auto [bytes, format] = std::exchange(encoded_batch_, {});
  const Stopwatch stopwatch;
  appending_since_ = Clock::now();
  fault_ = store_.Append(position_ + 1, bytes, format);
  appending_since_ = Clock::time_point::max();
  observer_.OnCommit(stopwatch.elapsed(), fault_.ok());
  if (fault_.ok()) return Publish(entry, bytes.size(), false);
  Log(LogLevel::kError, "commit failed", {{"error", std::string(fault_.message())}});
  planner_->RollBack();
  failed_bytes_ = bytes.size();
}

void Committer::Publish(const Entry& entry, std::size_t bytes, bool was_rolled_back) {
  bytes_logged_ += bytes;
  replica_.Publish(++position_, entry, bytes);
  const absl::Duration step = std::exchange(clock_step_, {});
  if (entry.empty() || entry.front()->replacement.empty()) {
    for (const std::shared_ptr<const Record>& record : entry) {
      if (was_rolled_back) planner_->Redo(*record);
      observer_.OnDurable(record->plan);
    }
    return planner_->Confirm();
  }
  // A new state is alone in its entry. After a restore, every lease begins a full term.
  Leases leases = step == absl::ZeroDuration() ? Leases() : planner_->leases();
  leases.Shift(step);
  ReloadPlanner();
  planner_->leases() = std::move(leases);
  clock_correction_ += step;
}

// Even a refusal or a dry run may have seen changes that a failure has rolled back.
void Committer::FinishBatch(const absl::Status& failure) {
  for (auto& [write, planned] : std::exchange(batch_, {})) {
    if (failure.ok() && planned.record) {
      LogBuffered("write", {{"method", write.method},
                            {"caller", write.caller},
                            {"request_id", write.request_id},
                            {"revision", static_cast<std::int64_t>(planned.record->revision)},
                            {"changes", std::ssize(planned.record->plan.changes)}});
    }
    if (write.finish) write.finish(failure.ok() ? std::move(planned.reply) : StoreFailing(failure));
  }
  FlushLog();
}

void Committer::Recover() {
  if (fault_.ok()) return;
  // As large as the commit that failed, so that a nearly full disk does not pass for a sound one.
  const absl::StatusOr<std::string> held = store_.Seal(
      position_ + 1, EncodeEmptyEntry(std::min(failed_bytes_, store_.largest_probe_bytes())));
  const absl::StatusOr<Entry> entry = held.ok() ? DecodeEntry(*held) : held.status();
  fault_ = entry.status();
  if (!fault_.ok()) return;
  Publish(*entry, held->size(), true);
  Log(LogLevel::kInfo, "the store can be written again", {{"writes_kept", std::ssize(*entry)}});
}

void Committer::FollowClock(absl::Duration correction, absl::Time now) {
  const absl::Duration step = absl::Trunc(correction - clock_correction_, absl::Milliseconds(1));
  if (absl::AbsDuration(step) < kSmallestClockStep) return;
  Commit();
  if (!fault_.ok()) return;
  Log(LogLevel::kWarning, "the clock was set", {{"step", absl::FormatDuration(step)}});
  if (revision() == 0) {  // No time is stored yet, and the store must still count as new.
    clock_correction_ += step;
    return;
  }
  // Logged as a restore, which every release can replay and which has watchers list again.
  Record record;
  record.revision = revision() + 1;
  record.plan.time = now + correction;
  record.replacement = ShiftTimes(replica_.TakeSnapshot().bytes, step, record.revision);
  clock_step_ = step;
  AddToBatch({.method = "FollowClock", .caller = kInternalCaller, .is_internal = true},
             {"", std::make_shared<const Record>(std::move(record))});
  Commit();
}

void Committer::ExtendLeases(absl::Time last_batch, absl::Duration pause, absl::Duration down) {
  planner_->leases().MakeUpFor(TimeOfDay(last_batch), pause, down);
}

}  // namespace fairfill::server
