#include "server/etcd/etcd_log.h"

#include "absl/random/random.h"
#include "absl/strings/numbers.h"
#include "base/errors.h"
#include "server/etcd/transaction.h"

namespace fairfill::server {
namespace {

// etcd walks a whole range whatever its limit, so pages are ranges of keys.
constexpr Position kEntriesPerPage = 256;
constexpr int kShortTimeoutsPerPage = 5;

}  // namespace

absl::Status EtcdLog::Open() {
  const std::string identity = absl::StrCat(absl::Uniform<std::uint64_t>(absl::BitGen()));
  // Read first: under etcd's space alarm, a request that might write is refused.
  Transaction find;
  find.Get(OneKey(keys_.identity())).Get(OneKey(keys_.format()));
  FAIRFILL_ASSIGN_OR_RETURN(etcd::TxnResponse found,
                            client_.Txn(find.request(), client_.short_timeout()));
  if (KeyRead(found, 1).create_revision() == 0) {
    Transaction create;
    create.IfAbsent(OneKey(keys_.format()))
        .IfAbsent(OneKey(keys_.head()))
        .IfAbsent(OneKey(keys_.manifest()))
        .IfAbsent(KeysIn(keys_.log()))
        .Put(keys_.format(), absl::StrCat(kOldestFormat))
        .Put(keys_.identity(), identity)
        .Put(keys_.head(), "0")
        .ElseGet(OneKey(keys_.identity()));
    FAIRFILL_ASSIGN_OR_RETURN(found, client_.Txn(create.request(), client_.write_timeout()));
    identity_ = found.succeeded() ? identity : KeyRead(found, 0).value();
  } else {
    identity_ = KeyRead(found, 0).value();
  }
  return Poll().status();
}

absl::StatusOr<EtcdLog::View> EtcdLog::Poll() {
  enum Step : std::uint8_t { kFormat, kIdentity, kHead, kManifest, kLeader };
  Transaction poll;
  for (const std::string& key :
       {keys_.format(), keys_.identity(), keys_.head(), keys_.manifest(), keys_.leader()}) {
    poll.Get(OneKey(key));
  }
  FAIRFILL_ASSIGN_OR_RETURN(const etcd::TxnResponse found,
                            client_.Txn(poll.request(), client_.short_timeout()));
  View view;
  FAIRFILL_ASSIGN_OR_RETURN(view.format, ParseFormat(KeyRead(found, kFormat).value()));
  if (KeyRead(found, kIdentity).value() != identity_)
    return absl::FailedPreconditionError("it was replaced by another while this replica ran");

  const etcd::KeyValue& manifest = KeyRead(found, kManifest);
  view.manifest_revision = manifest.mod_revision();
  if (!absl::SimpleAtoi(KeyRead(found, kHead).value(), &view.head) ||
      !view.manifest.ParseFromString(manifest.value()) || view.manifest.position() > view.head ||
      view.manifest.first_kept() > view.manifest.position() + 1) {
    return absl::DataLossError("its head and its snapshot do not agree");
  }
  const etcd::KeyValue& leader = KeyRead(found, kLeader);
  view.term = leader.create_revision();
  view.leader_lease = leader.lease();
  if (view.term != 0) view.leader.emplace().ParseFromString(leader.value());
  return view;
}

// Reads are not pinned to a revision, which a compaction could take away. So a key that is missing
// was either dropped for a newer snapshot, or lost.
absl::Status EtcdLog::Missing(const View& view, const std::string& what) {
  FAIRFILL_ASSIGN_OR_RETURN(const View now, Poll());
  return now.manifest_revision == view.manifest_revision
             ? absl::DataLossError(what + " is missing")
             : absl::AbortedError(what + " was dropped for a newer snapshot");
}

absl::StatusOr<std::string> EtcdLog::ReadBlob(const store::v1::Blob& blob,
                                              const std::string& folder, const View& view,
                                              const std::string& what) {
  std::string bytes = blob.data();
  for (std::uint32_t index = 0; index < blob.parts(); ++index) {
    FAIRFILL_ASSIGN_OR_RETURN(
        const etcd::TxnResponse found,
        client_.Txn(Transaction().Get(OneKey(Keys::Part(blob, folder, index))).request(),
                    kShortTimeoutsPerPage * client_.short_timeout()));
    if (KeyRead(found, 0).create_revision() == 0) return Missing(view, "a part of " + what);
    bytes += KeyRead(found, 0).value();
  }
  if (Checksum(bytes) != blob.checksum()) return absl::DataLossError(what + " fails its checksum");
  return bytes;
}

absl::Status EtcdLog::Read(const View& view, Position first, const Visitor& entry) {
  if (first < view.manifest.first_kept())
    return absl::AbortedError("the next entry was dropped for a snapshot");
  for (Position position = first; position <= view.head;) {
    const Position beyond = std::min(position + kEntriesPerPage, view.head + 1);
    Transaction read;
    read.Get(KeysBetween(keys_.entry(position), keys_.entry(beyond)));
    FAIRFILL_ASSIGN_OR_RETURN(
        const etcd::TxnResponse page,
        client_.Txn(read.request(), kShortTimeoutsPerPage * client_.short_timeout()));
    for (const etcd::KeyValue& found : page.responses(0).got().kvs()) {
      if (found.key() != keys_.entry(position)) break;
      const std::string what = absl::StrCat("log entry ", position);
      store::v1::Blob blob;
      if (!blob.ParseFromString(found.value()))
        return absl::DataLossError(what + " cannot be decoded");
      FAIRFILL_ASSIGN_OR_RETURN(const std::string bytes,
                                ReadBlob(blob, keys_.entry_parts(position), view, what));
      FAIRFILL_RETURN_IF_ERROR(entry(position++, bytes));
    }
    if (position != beyond) return Missing(view, absl::StrCat("log entry ", position));
  }
  return absl::OkStatus();
}

absl::Status EtcdLog::Load(const Visitor& snapshot, const Visitor& entry) {
  FAIRFILL_ASSIGN_OR_RETURN(View view, Poll());
  Transaction beyond;
  beyond.IfHolds(keys_.head(), absl::StrCat(view.head)).Get(OneKey(keys_.entry(view.head + 1)));
  FAIRFILL_ASSIGN_OR_RETURN(const etcd::TxnResponse stray,
                            client_.Txn(beyond.request(), client_.short_timeout()));
  if (KeyRead(stray, 0).create_revision() != 0)
    return absl::DataLossError("its log goes on past its head");
  if (view.manifest.position() != 0) {
    FAIRFILL_ASSIGN_OR_RETURN(
        const std::string bytes,
        ReadBlob(view.manifest.snapshot(), keys_.snapshot_parts(), view, "the snapshot"));
    FAIRFILL_RETURN_IF_ERROR(snapshot(view.manifest.position(), bytes));
    // Decoding takes a while, in which the oldest entries may have gone.
    const Position loaded = view.manifest.position();
    FAIRFILL_ASSIGN_OR_RETURN(view, Poll());
    if (view.manifest.first_kept() > loaded + 1)
      return absl::AbortedError("the snapshot was overtaken by a newer one");
  }
  return Read(view, std::max<Position>(1, view.manifest.first_kept()), entry);
}

std::unique_ptr<EtcdClient::Watch> EtcdLog::OnChange(std::function<void()> hint) {
  return client_.OnChange(KeysBetween(keys_.head(), keys_.leader() + '\0'), std::move(hint));
}

}  // namespace fairfill::server
