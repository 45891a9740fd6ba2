#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "absl/status/statusor.h"
#include "client/csv/records.h"

namespace fairfill::csv {

// Undoes the local spelling of one table's numbers. "64.000" has two readings by itself, and one
// in a table that also has "1,5". Only columns of numbers show that, since a label may be "0,1".
class NumberReader {
 public:
  // `rows` are those below the header.
  NumberReader(Records rows, std::function<bool(std::size_t place)> holds_numbers)
      : rows_(rows), holds_numbers_(std::move(holds_numbers)) {}

  // As Row::PlainNumber().
  absl::StatusOr<std::string> Plain(std::string_view written);

 private:
  // Those that the table shows: none, one or both. It is searched when a number first needs them.
  const std::string& DecimalMarks();

  Records rows_;
  std::function<bool(std::size_t place)> holds_numbers_;
  std::optional<std::string> decimal_marks_;
};

}  // namespace fairfill::csv
