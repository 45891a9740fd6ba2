#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "absl/status/statusor.h"
#include "fairfill/model.h"

namespace fairfill {

// A Kubernetes label selector: requirements joined by commas, each one of
//   key   !key   key=v   key==v   key!=v   key in (a, b)   key notin (a, b)   key>1   key<1
class Selector {
 public:
  enum class Operator : std::uint8_t { kExists, kAbsent, kIn, kNotIn, kGreater, kLess };
  using Values = absl::InlinedVector<std::string, 1>;
  struct Requirement {
    std::string key;
    Operator op = Operator::kExists;
    Values values;  // Sorted.
    std::int64_t bound = 0;

    // For a server's value of the key, or null if it has none.
    bool Holds(const std::string* value) const;
  };

  // Empty text matches everything.
  static absl::StatusOr<Selector> Parse(std::string_view text);
  // For stored selectors, to which no limit on requests applies.
  static absl::StatusOr<Selector> ParseAnyLength(std::string_view text);

  bool Matches(const Labels& labels) const;
  const std::vector<Requirement>& requirements() const { return requirements_; }

 private:
  std::vector<Requirement> requirements_;
};

}  // namespace fairfill
