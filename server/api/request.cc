#include "server/api/request.h"

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/wire_format_lite.h>

#include <algorithm>
#include <vector>

#include "absl/strings/str_cat.h"
#include "base/text.h"
#include "server/access/digest.h"

namespace fairfill::server {
namespace {

namespace pb = google::protobuf;
using Field = pb::FieldDescriptor;
using Wire = pb::internal::WireFormatLite;

// An empty item takes two bytes on the wire and hundreds in memory.
constexpr std::int64_t kMostItems = 4'000'000;
constexpr std::int64_t kItemsPerMessage = 4;

absl::Status Malformed() {
  return InvalidField("", "",
                      "the request is not a valid message, or holds text that is not UTF-8");
}

// An entry of a map counts as one value, unless its value is a message.
bool HoldsMessages(const Field& field) {
  const pb::Descriptor* type = field.message_type();
  return type != nullptr && (!field.is_map() || type->map_value()->message_type() != nullptr);
}

absl::Status Survey(pb::io::CodedInputStream& input, const pb::Descriptor& type,
                    std::int64_t& items) {
  while (const std::uint32_t tag = input.ReadTag()) {
    const Field* field = type.FindFieldByNumber(Wire::GetTagFieldNumber(tag));
    if (field == nullptr) {
      return Error(absl::StatusCode::kInvalidArgument, {"UNKNOWN_FIELD"},
                   absl::StrCat(type.name(), " has no field ", Wire::GetTagFieldNumber(tag),
                                " in this release of the service"));
    }
    const bool delimited = Wire::GetTagWireType(tag) == Wire::WIRETYPE_LENGTH_DELIMITED;
    const bool nested = delimited && HoldsMessages(*field);
    const int start = input.CurrentPosition();
    if (nested) {
      int length = 0;
      if (!input.ReadVarintSizeAsInt(&length)) return Malformed();
      const auto outer_limit = input.PushLimit(length);
      FAIRFILL_RETURN_IF_ERROR(Survey(input, *field->message_type(), items));
      input.PopLimit(outer_limit);
    } else if (!Wire::SkipField(&input, tag)) {
      return Malformed();
    }
    constexpr int kPackedBytesPerItem = 4;
    items += nested
                 ? kItemsPerMessage
                 : 1 + (field->is_packed() ? (input.CurrentPosition() - start) / kPackedBytesPerItem
                                           : 0);
    if (items > kMostItems)
      return OverLimit(field->name(), kMostItems, "values in one request; send several");
  }
  return absl::OkStatus();
}

std::string Canonical(const pb::Message& message);

// `index` is -1 for a field that is not repeated.
std::string CanonicalValue(const pb::Message& message, const Field* field, int index) {
  const pb::Reflection& r = *message.GetReflection();
  const bool single = index < 0;
  switch (field->cpp_type()) {
    case Field::CPPTYPE_MESSAGE:
      return Canonical(single ? r.GetMessage(message, field)
                              : r.GetRepeatedMessage(message, field, index));
    case Field::CPPTYPE_STRING:
      return single ? r.GetString(message, field) : r.GetRepeatedString(message, field, index);
    case Field::CPPTYPE_UINT64:
      return absl::StrCat(single ? r.GetUInt64(message, field)
                                 : r.GetRepeatedUInt64(message, field, index));
    case Field::CPPTYPE_INT64:
      return absl::StrCat(r.GetInt64(message, field));
    case Field::CPPTYPE_INT32:
      return absl::StrCat(single ? r.GetInt32(message, field)
                                 : r.GetRepeatedInt32(message, field, index));
    case Field::CPPTYPE_ENUM:
      return absl::StrCat(r.GetEnumValue(message, field));
    case Field::CPPTYPE_BOOL:
      return r.GetBool(message, field) ? "1" : "0";
    default:
      InvariantFailed("a write request has a field of a type without a canonical form", __FILE__,
                      __LINE__);
  }
}

// The fields that are set, in order of number, each value as NUMBER:LENGTH:TEXT. Maps are sorted.
std::string Canonical(const pb::Message& message) {
  std::vector<const Field*> fields;
  message.GetReflection()->ListFields(message, &fields);
  std::string text;
  std::vector<std::string> values;
  for (const Field* field : fields) {
    values.clear();
    if (!field->is_repeated()) values.push_back(CanonicalValue(message, field, -1));
    const int size = field->is_repeated() ? message.GetReflection()->FieldSize(message, field) : 0;
    for (int i = 0; i < size; ++i) values.push_back(CanonicalValue(message, field, i));
    if (field->is_map()) std::sort(values.begin(), values.end());
    for (const std::string& value : values)
      absl::StrAppend(&text, field->number(), ":", value.size(), ":", value);
  }
  return text;
}

}  // namespace

absl::Status ParseRequest(const std::string& bytes, pb::Message& request) {
  pb::io::CodedInputStream input(reinterpret_cast<const std::uint8_t*>(bytes.data()),
                                 static_cast<int>(bytes.size()));
  std::int64_t items = 0;
  FAIRFILL_RETURN_IF_ERROR(Survey(input, *request.GetDescriptor(), items));
  return request.ParseFromString(bytes) ? absl::OkStatus() : Malformed();
}

std::string Fingerprint(const pb::Message& request) {
  constexpr std::size_t kBytes = 15;  // Ample, and short enough for a string to hold in place.
  return Sha256(request.GetDescriptor()->name() + Canonical(request)).substr(0, kBytes);
}

absl::Status ValidateRequestId(const std::string& request_id) {
  constexpr std::size_t kLongest = 128;
  if (request_id.size() > kLongest) return OverLimit("request_id", kLongest, "bytes");
  if (IsPlainText(request_id)) return absl::OkStatus();
  return InvalidField("request_id", request_id, "must be UTF-8 without control characters");
}

}  // namespace fairfill::server
