#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace fairfill::server {

// Reads host names or IP addresses with commas between. Errors name `option`.
absl::StatusOr<std::vector<std::string>> ParseHostNames(const char* option,
                                                        const std::string& text);

// The names under which a browser may open the dashboard. In DNS rebinding, a foreign page points
// its own name at this machine, and may then read what is served. The Host header gives it away.
class AllowedHosts {
 public:
  static AllowedHosts Any() { return {}; }

  // Loopback's names, and those that ParseHostNames gave.
  explicit AllowedHosts(std::vector<std::string> names) : names_(std::move(names)), any_(false) {}

  // Takes the Host header's value. The port does not matter, since a tunnel may change it.
  bool Allows(const std::string& header) const;

 private:
  AllowedHosts() = default;

  std::vector<std::string> names_;
  bool any_ = true;
};

}  // namespace fairfill::server
