#include "server/pipeline/committer.h"

#include <algorithm>

#include "scheduler_core/model/errors.h"
#include "server/logging/log.h"
#include "server/pipeline/refusals.h"

namespace fairfill::server {
namespace {

constexpr std::size_t kLargestBatchBytes = 1 << 20;
constexpr Seconds kSlowPlan(0.1);

// A backup cannot know which ids and revisions were used after it, perhaps by a store that is now
// lost. So a restore jumps to a number given by the clock, which runs faster than any cluster can
// use them up, and stays below 2^53 until 2096.
std::uint64_t AboveAnyUsedBy(absl::Time now) {
  constexpr std::int64_t kPerMicrosecond = 4;
  constexpr absl::Time kStartOf2025 = absl::FromUnixSeconds(1'735'689'600);
  return std::max<std::int64_t>(0, absl::ToInt64Microseconds(now - kStartOf2025) * kPerMicrosecond);
}

}  // namespace

Committer::Committer(Store& store, Replica& replica, Observer& observer, SchedulerOptions options)
    : store_(store), replica_(replica), observer_(observer), options_(std::move(options)) {
  CopyReplica();
}

void Committer::CopyReplica() {
  planner_.reset();
  replica_.Read([this](const Replica::View& view) {
    planner_.emplace(std::make_unique<Cluster>(view.cluster()), options_);
    receipts_.emplace(view.state.receipts, replica_.retention());
    position_ = view.position;
    revision_ = durable_revision_ = view.state.revision;
  });
}

const Plan* Committer::Stage(Write write, absl::Time now) {
  const bool is_restore = std::holds_alternative<Restore>(write.action);
  // Evictions are announced before any further planning, which would eat into their grace period.
  const bool has_evicted =
      !staged_.empty() && staged_.back().record && staged_.back().record->plan.evictions > 0;
  if (is_restore || has_evicted || encoded_.size() >= kLargestBatchBytes) Commit();
  if (std::exchange(last_now_, now) != now) since_now_ = {};
  Staged& staged = staged_.emplace_back(Staged{std::move(write), "", nullptr});
  staged.reply = Answer(staged, now);
  if (!is_restore) return staged.record ? &staged.record->plan : nullptr;
  Commit();
  return nullptr;
}

absl::StatusOr<std::string> Committer::Answer(Staged& staged, absl::Time now) {
  const Write& write = staged.write;
  if (!fault_.ok()) return StoreFailing(fault_);
  if (const Receipt* receipt =
          write.dry_run ? nullptr : receipts_->Find(write.caller, write.request_id)) {
    if (receipt->fingerprint == write.fingerprint) return receipt->reply;
    return Error(absl::StatusCode::kAlreadyExists,
                 {"REQUEST_ID_REUSED", "request_id", write.request_id},
                 "already used for a different request");
  }
  servers_before_ = planner_->cluster().servers().size();
  frameworks_before_ = planner_->cluster().frameworks().size();
  if (write.permit) FAIRFILL_RETURN_IF_ERROR(write.permit(planner_->cluster()));
  const auto* command = std::get_if<Command>(&write.action);
  if (command == nullptr) return PlanRestore(staged, now);
  if (write.dry_run) return DryRun(write, *command, now);

  const Stopwatch stopwatch;
  Record record;
  FAIRFILL_ASSIGN_OR_RETURN(record.plan, planner_->Execute(*command, now));
  if (!record.plan.policy.empty()) observer_.OnFill(stopwatch.elapsed());
  if (record.plan.evictions > 0 && since_now_.elapsed() >= kSlowPlan) {
    planner_->ExtendGrace(record.plan, absl::Seconds(since_now_.elapsed().count()));
  }
  record.revision = record.plan.changes.empty() ? revision_ : ++revision_;
  return Keep(staged, std::move(record), planner_->cluster());
}

absl::StatusOr<std::string> Committer::DryRun(const Write& write, const Command& command,
                                              absl::Time now) {
  const Planner::Savepoint before = planner_->Save();
  Command rest = command;
  absl::StatusOr<Plan> plan = planner_->Execute(rest, now);
  for (int skipped = 0; skipped < write.dry_run_skip && plan.ok(); ++skipped) {
    if (auto* reallocate = std::get_if<Reallocate>(&rest);
        reallocate != nullptr && reallocate->max_evictions) {
      *reallocate->max_evictions -= plan->evictions;
    }
    const bool was_last = !plan->more;
    plan = planner_->Execute(rest, now);
    if (was_last) break;
  }
  absl::StatusOr<std::string> reply =
      plan.ok()
          ? absl::StatusOr<std::string>(EncodeReply(write, *plan, planner_->cluster(), revision_))
          : plan.status();
  planner_->RevertTo(before);
  return reply;
}

absl::StatusOr<std::string> Committer::PlanRestore(Staged& staged, absl::Time now) {
  auto& restore = std::get<Restore>(staged.write.action);
  const absl::StatusOr<State> state = DecodeSnapshot(restore.snapshot);
  if (!state.ok()) {
    return Error(absl::StatusCode::kInvalidArgument, {"INVALID_BACKUP", "data"},
                 "the backup is damaged: " + std::string(state.status().message()));
  }
  const Cluster& present = planner_->cluster();
  if (!restore.force && present.servers().size() + present.frameworks().size() > 0) {
    return Error(absl::StatusCode::kFailedPrecondition, {"NOT_EMPTY", "force"},
                 "the cluster is not empty; restore with force to replace all that it holds");
  }
  if (staged.write.dry_run) return EncodeReply(staged.write, {}, *state->cluster, revision_);

  Record record;
  record.plan.time = now;
  record.revision = std::max({revision_ + 1, state->revision + 1, AboveAnyUsedBy(now)});
  record.replacement = std::move(restore.snapshot);
  OverrideCounters(
      record.revision,
      std::max({present.next_task_id(), state->cluster->next_task_id(), AboveAnyUsedBy(now)}),
      record.replacement);
  return Keep(staged, std::move(record), *state->cluster);
}

std::string Committer::EncodeReply(const Write& write, const Plan& plan, const Cluster& cluster,
                                   Revision revision) const {
  if (write.encode_reply == nullptr) return "";
  return write.encode_reply({std::get_if<Command>(&write.action), plan, cluster, revision,
                             servers_before_, frameworks_before_});
}

std::string Committer::Keep(Staged& staged, Record record, const Cluster& after) {
  const Write& write = staged.write;
  std::string reply = EncodeReply(write, record.plan, after, record.revision);
  if (!write.request_id.empty()) {
    record.receipt = std::make_shared<const Receipt>(
        Receipt{write.caller, write.request_id, write.fingerprint, record.plan.time, reply});
    receipts_->Add(record.receipt);
  }
  if (record.plan.changes.empty() && !record.receipt && record.replacement.empty()) return reply;
  record.plan.changes.shrink_to_fit();
  AppendEncoded(record, encoded_);
  staged.record = std::make_shared<const Record>(std::move(record));
  return reply;
}

void Committer::Commit() {
  Entry entry;
  for (const Staged& staged : staged_) {
    if (staged.record) entry.push_back(staged.record);
  }
  if (!entry.empty()) {
    const Stopwatch stopwatch;
    appending_since_ = Clock::now();
    fault_ = store_.Append(position_ + 1, encoded_);
    appending_since_ = Clock::time_point::max();
    observer_.OnCommit(stopwatch.elapsed(), fault_.ok());
    if (fault_.ok()) {
      Publish(entry, encoded_.size(), true);
    } else {
      Log(LogLevel::kError, "commit failed", {{"error", std::string(fault_.message())}});
      planner_->RevertTo(0);
      receipts_->Discard();
      revision_ = durable_revision_;
      failed_bytes_ = encoded_.size();
    }
  }
  planner_->Confirm();
  encoded_ = std::string();

  // A commit proves that this is still the writer. An answer without one needs proof of its own.
  absl::Status trouble = fault_;
  const auto is_asked = [](const Staged& staged) { return !staged.write.is_chore; };
  if (trouble.ok() && entry.empty() && std::any_of(staged_.begin(), staged_.end(), is_asked))
    trouble = store_.ConfirmWriter();

  // Even a refusal or a dry run may have seen changes that are now rolled back.
  for (Staged& staged : std::exchange(staged_, {})) {
    const Write& write = staged.write;
    if (fault_.ok() && staged.record) {
      LogBuffered("write", {{"method", write.method},
                            {"caller", write.caller},
                            {"request_id", write.request_id},
                            {"revision", static_cast<std::int64_t>(staged.record->revision)},
                            {"changes", std::ssize(staged.record->plan.changes)}});
    }
    if (write.finish) write.finish(trouble.ok() ? std::move(staged.reply) : StoreFailing(trouble));
  }
  FlushLog();
}

void Committer::Publish(const Entry& entry, std::size_t bytes, bool planned_here) {
  bytes_logged_ += bytes;
  replica_.Publish(++position_, entry, bytes);
  for (const std::shared_ptr<const Record>& record : entry) {
    if (!record->replacement.empty()) return CopyReplica();  // A restore is alone in its entry.
    if (!planned_here) {
      FAIRFILL_CHECK(planner_->Adopt(record->plan).ok());
      if (record->receipt) receipts_->Add(record->receipt);
    }
    revision_ = durable_revision_ = record->revision;
    observer_.OnDurable(record->plan);
  }
  receipts_->Confirm();
}

void Committer::Recover() {
  if (fault_.ok()) return;
  // As large as the commit that failed, so that a nearly full disk does not pass for a sound one.
  const absl::StatusOr<std::string> held = store_.Seal(
      position_ + 1, EncodeEmptyEntry(std::min(failed_bytes_, store_.largest_probe_bytes())));
  const absl::StatusOr<Entry> entry = held.ok() ? DecodeEntry(*held) : held.status();
  fault_ = entry.status();
  if (!fault_.ok()) return;
  Publish(*entry, held->size(), false);
  Log(LogLevel::kInfo, "the store can be written again", {{"writes_kept", std::ssize(*entry)}});
}

}  // namespace fairfill::server
