#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "base/errors.h"
#include "cluster_file/document/document.h"

// Typed reading of nodes. Quotes never change a meaning. An error's field is a path from the node
// that was passed, which File::Locate turns into a line.
namespace fairfill::document {

// Says that `node` is not what was `expected`.
absl::Status Unexpected(Node node, std::string_view expected);

absl::StatusOr<std::string> ReadText(Node node);
absl::StatusOr<std::int64_t> ReadInteger(Node node);
absl::StatusOr<bool> ReadBoolean(Node node);
absl::StatusOr<absl::Duration> ReadDuration(Node node);
absl::StatusOr<absl::Time> ReadTime(Node node);

// Refuses a key with the nearest of `known` as a suggestion, or else with all of them.
absl::Status UnknownKey(std::string_view key, std::span<const std::string> known);

// Refuses anything but a mapping whose keys are all `known`.
absl::Status CheckKeys(Node node, std::span<const std::string> known);

// "list[index]"
std::string ItemPath(std::string_view list, std::size_t index);

// Sets `target` to what `read` makes of the value under `key`, unless that is absent or null.
template <typename Read, typename Target>
absl::Status ReadField(Node mapping, std::string_view key, Read read, Target& target) {
  const std::optional<Node> node = mapping.Find(key);
  if (!node) return absl::OkStatus();
  auto value = read(*node);
  if (!value.ok()) return Within(key, value.status());
  target = *std::move(value);
  return absl::OkStatus();
}

// Calls `visit(item)`, which returns a status, for each item of the list under `key`.
template <typename Visit>
absl::Status ForEachItem(Node mapping, std::string_view key, Visit visit) {
  const std::optional<Node> list = mapping.Find(key);
  if (!list) return absl::OkStatus();
  if (list->kind() != Kind::kList) return Within(key, Unexpected(*list, "a list, such as [a, b]"));
  for (std::size_t i = 0; i < list->size(); ++i) {
    const absl::Status status = visit(list->item(i));
    if (!status.ok()) return Within(ItemPath(key, i), status);
  }
  return absl::OkStatus();
}

// Appends to `target` what `read` makes of each item of the list under `key`.
template <typename Read, typename Item>
absl::Status ReadList(Node mapping, std::string_view key, Read read, std::vector<Item>& target) {
  return ForEachItem(mapping, key, [&](Node item) -> absl::Status {
    FAIRFILL_ASSIGN_OR_RETURN(target.emplace_back(), read(item));
    return absl::OkStatus();
  });
}

}  // namespace fairfill::document
