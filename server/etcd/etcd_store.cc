#include "server/etcd/etcd_store.h"

#include "absl/random/random.h"
#include "base/errors.h"
#include "server/logging/log.h"

namespace fairfill::server {
namespace {

// etcd takes 1.5 MiB in a request. Smaller parts let commits pass between them.
constexpr std::size_t kPartBytes = 512 << 10;
// Keeps a page of entries small.
constexpr std::size_t kLargestInlineBytes = 64 << 10;
constexpr Position kEntriesPerErase = 1000;

store::v1::Blob DescribeBlob(std::string_view bytes) {
  store::v1::Blob blob;
  blob.set_checksum(Checksum(bytes));
  if (bytes.size() <= kLargestInlineBytes) {
    blob.set_data(bytes.data(), bytes.size());
  } else {
    blob.set_parts((bytes.size() + kPartBytes - 1) / kPartBytes);
    blob.set_upload(absl::Uniform<std::uint64_t>(absl::BitGen()));
  }
  return blob;
}

void EraseOtherParts(const store::v1::Blob& kept, const std::string& folder,
                     Transaction& transaction) {
  const etcd::KeyRange all = KeysIn(folder);
  const etcd::KeyRange own = KeysIn(Keys::PartsOf(kept, folder));
  transaction.Erase(KeysBetween(all.key(), own.key()))
      .Erase(KeysBetween(own.range_end(), all.range_end()));
}

}  // namespace

absl::Status EtcdStore::Require(Transaction transaction) {
  FAIRFILL_ASSIGN_OR_RETURN(const etcd::TxnResponse outcome, term_.Run(std::move(transaction)));
  return outcome.succeeded() ? absl::OkStatus()
                             : absl::AbortedError("another write to etcd came first");
}

absl::StatusOr<Transaction> EtcdStore::Upload(const store::v1::Blob& blob, std::string_view bytes,
                                              const std::string& folder, const Transaction& guard,
                                              const std::atomic<bool>& give_up) {
  Transaction step = guard;
  for (std::uint32_t index = 0; index < blob.parts(); ++index) {
    if (give_up) return absl::CancelledError("this replica is handing over");
    if (index > 0) {
      FAIRFILL_RETURN_IF_ERROR(Require(std::exchange(step, guard)));
      // Parts that were given up on are erased, and a request that lands later must then fail.
      step.IfWrittenOnce(Keys::Part(blob, folder, 0));
    }
    step.Put(Keys::Part(blob, folder, index), bytes.substr(index * kPartBytes, kPartBytes));
  }
  return step;
}

absl::Status EtcdStore::Append(Position position, std::string_view entry, Format needed) {
  if (needed > known_format_) {
    FAIRFILL_ASSIGN_OR_RETURN(const EtcdLog::View view, log_.Poll());
    known_format_ = view.format;
  }
  const store::v1::Blob blob = DescribeBlob(entry);
  Transaction guard;
  guard.IfHolds(keys_.head(), absl::StrCat(position - 1));
  FAIRFILL_ASSIGN_OR_RETURN(Transaction commit,
                            Upload(blob, entry, keys_.entry_parts(position), guard, false));
  commit.Put(keys_.entry(position), blob.SerializeAsString())
      .Put(keys_.head(), absl::StrCat(position));
  // What the last leader left half written.
  if (!std::exchange(has_appended_, true))
    EraseOtherParts(blob, keys_.entry_parts(position), commit);
  if (needed <= known_format_) return Require(std::move(commit));

  // Every release reads the format together with the head, so none sees the entry without it.
  commit.Put(keys_.format(), absl::StrCat(needed));
  FAIRFILL_RETURN_IF_ERROR(Require(std::move(commit)));
  known_format_ = needed;
  LogFormatRaised(needed);
  return absl::OkStatus();
}

absl::StatusOr<std::string> EtcdStore::Seal(Position position, std::string_view filler) {
  // Read first: etcd may apply a write and still answer that it is full, and then takes no more.
  FAIRFILL_ASSIGN_OR_RETURN(EtcdLog::View view, log_.Poll());
  if (view.head < position) {
    // The parts may be what has filled etcd, which then takes only requests that put nothing.
    Transaction sweep;
    sweep.IfHolds(keys_.head(), absl::StrCat(position - 1))
        .Erase(KeysIn(keys_.entry_parts(position)));
    FAIRFILL_RETURN_IF_ERROR(term_.Run(std::move(sweep)).status());
    const absl::Status filled = Append(position, filler, kOldestFormat);
    if (filled.ok()) return std::string(filler);
    if (!absl::IsAborted(filled)) return filled;
  }
  view.head = position;
  std::string held;
  FAIRFILL_RETURN_IF_ERROR(log_.Read(view, position, [&](Position, std::string_view bytes) {
    held = bytes;
    return absl::OkStatus();
  }));
  return held;
}

absl::Status EtcdStore::SaveSnapshot(Position position, std::string_view snapshot,
                                     Position keep_from) {
  FAIRFILL_ASSIGN_OR_RETURN(const EtcdLog::View before, log_.Poll());
  store::v1::Manifest manifest;
  manifest.set_position(position);
  manifest.set_first_kept(
      std::max(before.manifest.first_kept(), std::min(keep_from, position + 1)));
  *manifest.mutable_snapshot() = DescribeBlob(snapshot);

  Transaction guard;
  guard.IfChangedAt(keys_.manifest(), before.manifest_revision);
  if (absl::Status failure = Install(manifest, snapshot, guard); !failure.ok()) {
    EraseOtherParts(before.manifest.snapshot(), keys_.snapshot_parts(), guard);
    if (!snapshots_abandoned_) term_.Run(std::move(guard)).IgnoreError();  // Or the next one will.
    return failure;
  }
  FAIRFILL_RETURN_IF_ERROR(DropEntries(before.manifest.first_kept(), manifest.first_kept()));
  // One snapshot behind, which leaves other users of this etcd some history.
  if (compact_ && before.manifest_revision != 0 && !snapshots_abandoned_)
    CompactUpTo(before.manifest_revision);
  return absl::OkStatus();
}

absl::Status EtcdStore::Install(const store::v1::Manifest& manifest, std::string_view snapshot,
                                const Transaction& guard) {
  const std::string folder = keys_.snapshot_parts();
  FAIRFILL_ASSIGN_OR_RETURN(Transaction finish, Upload(manifest.snapshot(), snapshot, folder, guard,
                                                       snapshots_abandoned_));
  finish.Put(keys_.manifest(), manifest.SerializeAsString());
  EraseOtherParts(manifest.snapshot(), folder, finish);
  return Require(std::move(finish));
}

absl::Status EtcdStore::DropEntries(Position first, Position beyond) {
  // The first step begins at 0, for what an earlier attempt did not get to.
  for (Position from = 0; first < beyond && !snapshots_abandoned_; from = first) {
    first = std::min(first + kEntriesPerErase, beyond);
    Transaction drop;
    drop.Erase(KeysBetween(keys_.entry(from), keys_.entry(first)))
        .Erase(KeysBetween(keys_.entry_parts(from), keys_.entry_parts(first)));
    FAIRFILL_RETURN_IF_ERROR(Require(std::move(drop)));
  }
  return absl::OkStatus();
}

void EtcdStore::CompactUpTo(std::int64_t revision) {
  const absl::Status status = log_.client().Compact(revision);
  if (status.ok()) return;
  observer_.OnEtcdCompactionFailed();
  std::string error(status.message());
  if (absl::IsPermissionDenied(status)) {
    error +=
        "; this etcd lets only root compact, and will fill up. Start it with "
        "--auto-compaction-retention, and fairfilld with --etcd-no-compact";
  }
  Log(LogLevel::kWarning, "cannot compact etcd", {{"error", error}});
}

}  // namespace fairfill::server
