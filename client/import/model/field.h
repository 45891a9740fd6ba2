#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "cluster_file/document/document.h"

namespace fairfill::importer {

// The reading of one object of a file, which keeps the first error.
struct ParseState {
  std::string_view file_name;
  std::string subject = {};  // What errors call the object, such as "pod shop/web-1".
  absl::Status status = {};
  bool excluded = false;  // The error is no fault of the file: a cluster file cannot say this.
};

// A place in another system's document, where there may be nothing. Such documents are deep and
// nearly all of them is optional, so what is absent reads as empty. What has the wrong type reads
// as empty too, and fails the Reading, which must outlive the field.
class Field {
 public:
  Field(document::Node root, ParseState& state) : node_(root), line_(root.line()), state_(&state) {}

  explicit operator bool() const { return node_.has_value(); }
  bool HasContent() const { return node_ && (node_->size() > 0 || !node_->text().empty()); }

  Field operator[](std::string_view key) const;
  std::vector<Field> Items() const;
  std::vector<std::pair<std::string, Field>> Entries() const;

  std::string Text() const;
  std::string RequiredText() const;
  bool Flag() const;
  std::int64_t Integer() const;

  template <typename Value>
  Value Read(absl::StatusOr<Value> (*read)(document::Node)) const {
    return node_ ? Take(read(*node_)) : Value();
  }

  // The value that was made of this field, or else an empty one.
  template <typename Value>
  Value Take(absl::StatusOr<Value> value) const {
    Check(value.status());
    return value.ok() ? *std::move(value) : Value();
  }

  // These blame this field.
  void Check(const absl::Status& status) const;
  void Fail(std::string_view cause) const;

  // The same for what the other system allows, and a cluster file does not.
  void Require(const absl::Status& status) const;
  void Exclude(std::string_view cause) const;

  bool failed() const { return !state_->status.ok(); }
  std::string Origin() const;  // "FILE:LINE"

 private:
  Field Child(std::optional<document::Node> node, std::string_view step) const;
  bool Holds(document::Kind kind) const;

  std::optional<document::Node> node_;
  std::size_t line_;  // If there is no node, of the nearest one around it.
  std::string path_;
  ParseState* state_;
};

}  // namespace fairfill::importer
