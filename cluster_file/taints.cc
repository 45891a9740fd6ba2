#include "cluster_file/taints.h"

#include <array>

#include "cluster_file/document/values.h"

namespace fairfill {
namespace {

using document::Kind;
using document::Node;

struct TaintFields {
  std::string key;
  std::string value;
  std::string effect;
};

absl::StatusOr<std::string> ReadTaintField(Node node) {
  if (node.text().find_first_of("=:") != std::string_view::npos) {
    return InvalidField("", node.text(), "must not hold = or :");
  }
  return document::ReadText(node);
}

absl::StatusOr<TaintFields> ReadTaintFields(Node node) {
  TaintFields parts;
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "key", ReadTaintField, parts.key));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "value", ReadTaintField, parts.value));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "effect", ReadTaintField, parts.effect));
  return parts;
}

std::string Join(const TaintFields& parts, bool with_value) {
  return parts.key + (with_value ? "=" + parts.value : "") +
         (parts.effect.empty() ? "" : ":" + parts.effect);
}

}  // namespace

absl::StatusOr<std::string> ReadTaint(Node node) {
  if (node.kind() != Kind::kMapping) return document::ReadText(node);
  static const std::array<std::string, 4> kKeys = {"key", "value", "effect", "timeAdded"};
  FAIRFILL_RETURN_IF_ERROR(CheckKeys(node, kKeys));
  FAIRFILL_ASSIGN_OR_RETURN(const TaintFields parts, ReadTaintFields(node));
  if (parts.key.empty()) return InvalidField("key", "", "is required");
  return Join(parts, !parts.value.empty());
}

absl::StatusOr<std::string> ReadToleration(Node node) {
  if (node.Find("tolerationSeconds")) {
    return InvalidField("tolerationSeconds", "", "a toleration cannot expire; remove this key");
  }
  return ReadTolerationWithoutExpiry(node);
}

absl::StatusOr<std::string> ReadTolerationWithoutExpiry(Node node) {
  if (node.kind() != Kind::kMapping) return document::ReadText(node);
  static const std::array<std::string, 5> kKeys = {"key", "operator", "value", "effect",
                                                   "tolerationSeconds"};
  FAIRFILL_RETURN_IF_ERROR(CheckKeys(node, kKeys));
  FAIRFILL_ASSIGN_OR_RETURN(TaintFields parts, ReadTaintFields(node));
  std::string comparison;
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "operator", document::ReadText, comparison));
  if (comparison == "Exists") {
    if (!parts.value.empty())
      return InvalidField("value", parts.value, "must be empty with Exists");
    if (parts.key.empty()) parts.key = "*";
    return Join(parts, false);
  }
  if (!comparison.empty() && comparison != "Equal") {
    return InvalidField("operator", comparison, "must be Equal or Exists");
  }
  if (parts.key.empty())
    return InvalidField("key", "", "is required unless the operator is Exists");
  return Join(parts, true);
}

}  // namespace fairfill
