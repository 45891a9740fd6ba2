#include "client/command/output/message_json.h"

#include <google/protobuf/util/time_util.h>

#include <algorithm>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "fairfill/v1/cluster.pb.h"

namespace fairfill::cli {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using google::protobuf::Reflection;

// `i` is ignored for a field that is not repeated.
void WriteValue(JsonWriter& json, const Message& m, const FieldDescriptor* f, int i) {
  const Reflection& r = *m.GetReflection();
  const bool many = f->is_repeated();
  switch (f->cpp_type()) {
    case FieldDescriptor::CPPTYPE_INT32:
      json.Number(many ? r.GetRepeatedInt32(m, f, i) : r.GetInt32(m, f));
      return;
    case FieldDescriptor::CPPTYPE_INT64:
      json.Number(many ? r.GetRepeatedInt64(m, f, i) : r.GetInt64(m, f));
      return;
    case FieldDescriptor::CPPTYPE_UINT32:
      json.Number(many ? r.GetRepeatedUInt32(m, f, i) : r.GetUInt32(m, f));
      return;
    case FieldDescriptor::CPPTYPE_UINT64:
      json.Number(many ? r.GetRepeatedUInt64(m, f, i) : r.GetUInt64(m, f));
      return;
    case FieldDescriptor::CPPTYPE_FLOAT:
      json.Number(many ? r.GetRepeatedFloat(m, f, i) : r.GetFloat(m, f));
      return;
    case FieldDescriptor::CPPTYPE_DOUBLE:
      json.Number(many ? r.GetRepeatedDouble(m, f, i) : r.GetDouble(m, f));
      return;
    case FieldDescriptor::CPPTYPE_BOOL:
      json.Bool(many ? r.GetRepeatedBool(m, f, i) : r.GetBool(m, f));
      return;
    case FieldDescriptor::CPPTYPE_STRING:
      json.String(many ? r.GetRepeatedString(m, f, i) : r.GetString(m, f));
      return;
    case FieldDescriptor::CPPTYPE_ENUM:
      json.String(
          EnumWord(*f->enum_type(), many ? r.GetRepeatedEnumValue(m, f, i) : r.GetEnumValue(m, f)));
      return;
    case FieldDescriptor::CPPTYPE_MESSAGE:
      WriteMessage(json, many ? r.GetRepeatedMessage(m, f, i) : r.GetMessage(m, f));
      return;
  }
}

// In order of key, so that equal state prints equally. The API's keys are all strings.
void WriteMap(JsonWriter& json, const Message& message, const FieldDescriptor* field) {
  const Reflection& reflection = *message.GetReflection();
  std::map<std::string, const Message*> entries;
  for (int i = 0; i < reflection.FieldSize(message, field); ++i) {
    const Message& entry = reflection.GetRepeatedMessage(message, field, i);
    entries[entry.GetReflection()->GetString(entry, field->message_type()->map_key())] = &entry;
  }
  json.BeginObject();
  for (const auto& [key, entry] : entries) {
    WriteValue(json.Key(key), *entry, field->message_type()->map_value(), 0);
  }
  json.EndObject();
}

// The service leaves these two enums unspecified, and `stopping` false, where there is nothing to
// say.
bool MayBeAbsent(const FieldDescriptor& field) {
  return field.has_presence() || field.enum_type() == v1::EvictionGround_descriptor() ||
         field.enum_type() == v1::PreemptWithin_descriptor() ||
         (field.containing_type() == v1::Eviction::descriptor() &&
          field.number() == v1::Eviction::kStoppingFieldNumber);
}

}  // namespace

void WriteFields(JsonWriter& json, const Message& message,
                 std::initializer_list<std::string_view> except) {
  const Reflection& reflection = *message.GetReflection();
  for (int f = 0; f < message.GetDescriptor()->field_count(); ++f) {
    const FieldDescriptor* field = message.GetDescriptor()->field(f);
    if (std::find(except.begin(), except.end(), field->name()) != except.end()) continue;
    if (MayBeAbsent(*field) && !reflection.HasField(message, field)) continue;
    json.Key(field->name());
    if (field->is_map()) {
      WriteMap(json, message, field);
    } else if (field->is_repeated()) {
      json.BeginArray();
      for (int i = 0; i < reflection.FieldSize(message, field); ++i) {
        WriteValue(json, message, field, i);
      }
      json.EndArray();
    } else {
      WriteValue(json, message, field, 0);
    }
  }
}

void WriteMessage(JsonWriter& json, const Message& message) {
  using google::protobuf::DynamicCastToGenerated;
  using google::protobuf::util::TimeUtil;
  if (const auto* time = DynamicCastToGenerated<google::protobuf::Timestamp>(&message)) {
    json.String(TimeUtil::ToString(*time));
  } else if (const auto* span = DynamicCastToGenerated<google::protobuf::Duration>(&message)) {
    json.String(TimeUtil::ToString(*span));
  } else {
    WriteFields(json.BeginObject(), message);
    json.EndObject();
  }
}

std::string EnumWord(const google::protobuf::EnumDescriptor& type, int value) {
  const google::protobuf::EnumValueDescriptor* known = type.FindValueByNumber(value);
  if (known == nullptr) return "unknown";
  // Every enum begins with PREFIX_UNSPECIFIED.
  return absl::AsciiStrToLower(known->name().substr(type.value(0)->name().rfind('_') + 1));
}

std::string EnumPhrase(const google::protobuf::EnumDescriptor& type, int value) {
  return absl::StrReplaceAll(EnumWord(type, value), {{"_", " "}});
}

}  // namespace fairfill::cli
