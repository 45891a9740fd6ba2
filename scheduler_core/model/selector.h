#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "absl/status/statusor.h"
#include "fairfill/model.h"

namespace fairfill {

// A Kubernetes label selector: requirements joined by commas, each one of
//   key   !key   key=v   key==v   key!=v   key in (a, b)   key notin (a, b)   key>1   key<1
// Beyond Kubernetes' syntax, a requirement may be a choice between lists of those:
//   (zone=a, disk=ssd | zone=b)
//
// Its requirements are merged into one for each key, so that to match a server costs no more than
// the server has labels, however long the text is.
class Selector {
 public:
  using Values = absl::InlinedVector<std::string, 1>;  // Sorted.

  // All that the selector says of one key. For "zone in (a, b), zone != b" the key must be present,
  // `allowed` is a and b, and `denied` is b.
  struct Requirement {
    std::string key;
    bool must_be_present = false;
    bool must_be_absent = false;
    std::optional<Values> allowed = {};
    Values denied = {};
    std::optional<std::int64_t> above = {};
    std::optional<std::int64_t> below = {};

    bool Accepts(const std::string& value) const;
  };

  // Empty text matches everything.
  static absl::StatusOr<Selector> Parse(std::string_view text);
  // For stored selectors, to which no limit on requests applies.
  static absl::StatusOr<Selector> ParseAnyLength(std::string_view text);

  bool Matches(const Labels& labels) const;
  const std::vector<Requirement>& requirements() const { return requirements_; }
  // Of each choice, one selector must match too. Those have no choices of their own.
  using Choice = std::vector<Selector>;
  const std::vector<Choice>& choices() const { return choices_; }

  Selector() = default;
  Selector(std::vector<Requirement> requirements, std::vector<Choice> choices);

 private:
  bool MeetsRequirements(const Labels& labels) const;

  std::vector<Choice> choices_;
  std::vector<Requirement> requirements_;  // In order of key.
  std::size_t required_keys_ = 0;          // Those that must be present.
};

}  // namespace fairfill
