#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace fairfill::importer {

// The names in one of Slurm's host lists, such as "login,r[1-2]n[01-16,20]", in order. Ranges may
// also be written as Ansible and the shell do: "n[01:16]", "n{01..16}". Refuses more names than a
// cluster may have servers before it makes any of those.
absl::StatusOr<std::vector<std::string>> ExpandHostList(std::string_view list);

// Whether a spreadsheet's cell is meant as a host list, and not as one name such as "db [old]".
bool LooksLikeHostList(std::string_view cell);

// The parts between the separators that lie outside brackets. Empty ones are left out.
std::vector<std::string_view> SplitOutsideBrackets(std::string_view text,
                                                   std::string_view separators);

}  // namespace fairfill::importer
