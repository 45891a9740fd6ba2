#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/time/time.h"

namespace fairfill::cli {

// One row of a command's table of options.
struct Option {
  enum class Type : std::uint8_t {
    kFlag,
    kText,
    kCount,     // 0 to 2^63 - 1.
    kUnsigned,  // 0 to 2^64 - 1.
    kDuration,  // Such as "90s"; "off" is infinite.
  };

  std::string name = {};  // "--policy", or "FILE" for a positional argument.
  Type type = Type::kFlag;
  std::string value_name = {};
  std::string help = {};
  bool required = false;
  bool repeated = false;
  std::vector<std::string> choices = {};  // If any, the only values allowed.

  static Option Flag(std::string name, std::string help);
  static Option Value(std::string name, Type type, std::string value_name, std::string help);
  static Option Positional(std::string name, std::string help);  // Required.

  Option Optional() const;
  Option Repeated() const;
  Option OneOf(std::vector<std::string> values) const;
};

// The values given for a command's options, by option name. They are checked on the way in.
class Arguments {
 public:
  // `source` is what an error calls the value: the option, or the variable that stood in for it.
  absl::Status Add(const Option& option, const std::string& source, const std::string& value);

  bool Has(const std::string& name) const { return values_.contains(name); }
  bool Flag(const std::string& name) const;
  std::string Text(const std::string& name) const;  // Empty if absent.
  std::vector<std::string> Texts(const std::string& name) const;
  // Of an option that may be repeated, and may list several with commas between.
  std::vector<std::string> Items(const std::string& name) const;
  std::optional<std::int64_t> Count(const std::string& name) const;
  std::vector<std::uint64_t> Unsigneds(const std::string& name) const;
  std::optional<absl::Duration> Duration(const std::string& name) const;

 private:
  std::map<std::string, std::vector<std::string>> values_;
};

}  // namespace fairfill::cli
