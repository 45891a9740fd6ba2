#include "server/records/record.h"

#include <google/protobuf/arena.h>

#include <algorithm>
#include <array>

#include "base/errors.h"
#include "server/records/format.h"
#include "server/records/stored_model.h"

namespace fairfill::server {

using google::protobuf::Arena;

// Entries concatenate: the encodings of two, joined, are the encoding of both.
void AppendEncoded(const Record& record, EncodedEntry& entry) {
  alignas(8) std::array<char, 4096> first_block;  // NOLINT: scratch. Enough for a small record.
  Arena arena(first_block.data(), first_block.size());
  auto* wrapper = Arena::CreateMessage<store::v1::Entry>(&arena);
  store::v1::Record* stored = wrapper->add_records();
  stored->set_revision(record.revision);
  stored->set_time(absl::ToUnixMillis(record.plan.time));
  NameTable names(stored->mutable_names());
  for (const Change& change : record.plan.changes) Encode(change, names, stored->add_changes());
  if (record.stored_reply) Encode(*record.stored_reply, stored->mutable_receipt());
  if (!record.replacement.empty()) stored->set_replacement(record.replacement);
  FAIRFILL_CHECK(wrapper->AppendToString(&entry.bytes));
  entry.format = std::max(entry.format, FormatNeededBy(*stored));
}

std::string EncodeEmptyEntry(std::size_t padding_bytes) {
  store::v1::Entry entry;
  entry.mutable_padding()->resize(padding_bytes);
  return entry.SerializeAsString();
}

absl::StatusOr<Entry> DecodeEntry(std::string_view bytes) {
  Arena arena;
  auto* stored = Arena::CreateMessage<store::v1::Entry>(&arena);
  if (!stored->ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) {
    return absl::DataLossError("it cannot be decoded");
  }
  Entry entry;
  for (const store::v1::Record& stored_record : stored->records()) {
    if (!IsPlausibleTime(stored_record.time())) return absl::DataLossError("an impossible time");
    auto record = std::make_shared<Record>();
    record->revision = stored_record.revision();
    record->plan.time = absl::FromUnixMillis(stored_record.time());
    record->plan.changes.reserve(stored_record.changes_size());
    for (const store::v1::Change& change : stored_record.changes()) {
      FAIRFILL_ASSIGN_OR_RETURN(record->plan.changes.emplace_back(),
                                Decode(change, stored_record.names()));
    }
    if (stored_record.has_receipt()) record->stored_reply = Decode(stored_record.receipt());
    record->replacement = stored_record.replacement();
    entry.push_back(std::move(record));
  }
  return entry;
}

}  // namespace fairfill::server
