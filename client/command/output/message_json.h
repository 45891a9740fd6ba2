#pragma once

#include <google/protobuf/message.h>

#include <initializer_list>
#include <string>
#include <string_view>

#include "client/command/output/json_writer.h"

// The API's messages as the command prints them. Unlike protobuf's own JSON, keys keep their
// snake_case, integers are numbers, zeros are kept, and enums are short words.
namespace fairfill::cli {

// Writes the message's fields into the open object. A field with presence is left out if unset,
// and so is an unspecified `ground` or `preempt_within`, and `stopping` unless it is true.
void WriteFields(JsonWriter& json, const google::protobuf::Message& message,
                 std::initializer_list<std::string_view> except = {});

void WriteMessage(JsonWriter& json, const google::protobuf::Message& message);

template <typename Messages>
void WriteMessages(JsonWriter& json, const Messages& messages) {
  json.BeginArray();
  for (const auto& message : messages) WriteMessage(json, message);
  json.EndArray();
}

// "lease_expired" for END_REASON_LEASE_EXPIRED; "unknown" for a value from a newer service.
std::string EnumWord(const google::protobuf::EnumDescriptor& type, int value);

// The same with spaces, for tables.
std::string EnumPhrase(const google::protobuf::EnumDescriptor& type, int value);

}  // namespace fairfill::cli
