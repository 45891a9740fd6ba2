#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"

// Taints and tolerations are both written "key[=value][:Effect]". In a taint, a missing value is
// empty and a missing effect is NoSchedule. In a toleration, a missing part or the key "*" matches
// anything.
namespace fairfill {

absl::Status ValidateTaint(std::string_view text);
absl::Status ValidateToleration(std::string_view text);

// Whether `taint` lets in a framework with these tolerations. PreferNoSchedule bars nobody.
bool IsTolerated(std::string_view taint, const std::vector<std::string>& tolerations);

// Whether it also bars tasks that run already, as only NoExecute does.
bool Evicts(std::string_view taint);

}  // namespace fairfill
