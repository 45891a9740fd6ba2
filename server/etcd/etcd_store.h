#pragma once

#include <atomic>

#include "server/etcd/term.h"
#include "server/pipeline/observer.h"

namespace fairfill::server {

// The store in etcd, as the leader writes it during one term. A request that timed out may still
// land at any later time, so each carries conditions under which it can then do no harm.
class EtcdStore : public Store {
 public:
  // With `compact`, it also has etcd forget what was overwritten or deleted.
  EtcdStore(EtcdLog& log, Term& term, bool compact, Observer& observer)
      : log_(log), keys_(log.keys()), term_(term), compact_(compact), observer_(observer) {}

  absl::Status Load(const Visitor& snapshot, const Visitor& entry) override {
    return log_.Load(snapshot, entry);
  }
  absl::Status Append(Position position, std::string_view entry, Format needed) override;
  absl::StatusOr<std::string> Seal(Position position, std::string_view filler) override;
  absl::Status SaveSnapshot(Position position, std::string_view snapshot,
                            Position keep_from) override;
  absl::Status ConfirmWriter() override { return term_.Run({}).status(); }

  // A full etcd refuses any write, and an entry that it finds too large must not block the rest.
  std::size_t largest_probe_bytes() const override { return 0; }

  // Makes a snapshot that is under way give up, so that it cannot delay a handover.
  void AbandonSnapshots() { snapshots_abandoned_ = true; }

 private:
  // Fails with ABORTED if a condition does not hold.
  absl::Status Require(Transaction transaction);

  // Writes all parts of `blob` but the last, each if `guard` holds. Returns `guard` with the last
  // part, for the caller to finish.
  absl::StatusOr<Transaction> Upload(const store::v1::Blob& blob, std::string_view bytes,
                                     const std::string& folder, const Transaction& guard,
                                     const std::atomic<bool>& give_up);
  absl::Status Install(const store::v1::Manifest& manifest, std::string_view snapshot,
                       const Transaction& guard);
  absl::Status DropEntries(Position first, Position beyond);
  void CompactUpTo(std::int64_t revision);

  EtcdLog& log_;
  const Keys& keys_;
  Term& term_;
  const bool compact_;
  Observer& observer_;
  bool has_appended_ = false;
  Format known_format_ = kOldestFormat;  // The store has this one or a newer.
  std::atomic<bool> snapshots_abandoned_ = false;
};

}  // namespace fairfill::server
