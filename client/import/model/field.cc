#include "client/import/model/field.h"

#include "base/errors.h"
#include "base/text.h"
#include "client/import/model/inventory.h"
#include "cluster_file/document/values.h"

namespace fairfill::importer {

using document::Kind;

Field Field::operator[](std::string_view key) const {
  return Child(Holds(Kind::kMapping) ? node_->Find(key) : std::nullopt, key);
}

std::vector<Field> Field::Items() const {
  std::vector<Field> items;
  for (std::size_t i = 0; Holds(Kind::kList) && i < node_->size(); ++i) {
    items.push_back(Child(node_->item(i), "[" + std::to_string(i) + "]"));
  }
  return items;
}

std::vector<std::pair<std::string, Field>> Field::Entries() const {
  std::vector<std::pair<std::string, Field>> entries;
  for (std::size_t i = 0; Holds(Kind::kMapping) && i < node_->size(); ++i) {
    entries.emplace_back(node_->key(i).text(), Child(node_->value(i), node_->key(i).text()));
  }
  return entries;
}

std::string Field::Text() const { return Read(document::ReadText); }
bool Field::Flag() const { return Read(document::ReadBoolean); }
std::int64_t Field::Integer() const { return Read(document::ReadInteger); }

std::string Field::RequiredText() const {
  std::string text = Text();
  if (text.empty()) Fail("is required");
  return text;
}

void Field::Check(const absl::Status& status) const {
  if (status.ok() || failed()) return;
  // Kubernetes' paths are longer than Within() would show.
  constexpr std::size_t kLongestPath = 200;
  std::string message = state_->subject.empty() ? "" : Printable(state_->subject) + ": ";
  if (!path_.empty()) {
    message += Printable(path_, kLongestPath) + (DetailOf(status).field.empty() ? ": " : ".");
  }
  message += std::string(status.message());
  state_->status = document::AtLine(state_->file_name, line_,
                                    WithDetail({status.code(), message}, DetailOf(status)));
}

void Field::Fail(std::string_view cause) const {
  Check(InvalidField("", node_ ? node_->text() : "", cause));
}

void Field::Require(const absl::Status& status) const {
  if (status.ok() || failed()) return;
  state_->excluded = true;
  Check(status);
}

void Field::Exclude(std::string_view cause) const {
  Require(InvalidField("", node_ ? node_->text() : "", cause));
}

std::string Field::Origin() const { return OriginOf(state_->file_name, line_); }

Field Field::Child(std::optional<document::Node> node, std::string_view step) const {
  Field child = *this;
  if (node) child.line_ = node->line();
  child.node_ = node && node->kind() != Kind::kNull ? node : std::nullopt;
  if (!path_.empty() && !step.starts_with('[')) child.path_ += '.';
  child.path_ += step;
  return child;
}

bool Field::Holds(Kind kind) const {
  if (!node_ || node_->kind() == kind) return node_.has_value();
  Check(document::Unexpected(*node_, kind == Kind::kList ? "a list" : "a mapping"));
  return false;
}

}  // namespace fairfill::importer
