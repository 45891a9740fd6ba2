#include "client/import/table/row_names.h"

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "client/import/model/host_list.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/validate.h"

namespace fairfill::importer {
namespace {

// Whether the text before the first number comes again before a last one, as in "n01-n16".
bool MayBeRangeWithoutBrackets(std::string_view name) {
  constexpr std::string_view kDigits = "0123456789";
  const std::string_view stem = name.substr(0, name.find_first_of(kDigits));
  const std::size_t number_end = name.find_first_not_of(kDigits, stem.size());
  if (stem.empty() || number_end == std::string_view::npos) return false;
  const std::string_view rest =
      name.substr(number_end, name.find_last_not_of(kDigits) + 1 - number_end);
  if (number_end + rest.size() == name.size()) return false;
  const std::string_view link =
      rest.ends_with(stem) ? rest.substr(0, rest.size() - stem.size()) : rest;
  return link == ".." || link == "..." || link == " - " || link == " to " || link == "\u2013" ||
         link == " \u2013 " || (link == "-" && link != rest);
}

// Such as Ansible's "n[a:c]". Slurm's host lists have only numbers.
bool MayBeRangeOfLetters(std::string_view name) {
  const std::size_t open = name.find_first_of("[{");
  return name.find_first_of("-:,.", open) < name.find_first_of("]}", open);
}

}  // namespace

absl::StatusOr<std::vector<std::string>> ServerNamesOf(const CountedServer& entry,
                                                       Warnings& warnings) {
  const std::string& name = entry.server.name;
  std::vector<std::string> names;
  if (LooksLikeHostList(name)) {
    absl::StatusOr<std::vector<std::string>> hosts = ExpandHostList(name);
    if (!hosts.ok()) return Within("name", hosts.status());
    const auto listed = static_cast<std::int64_t>(hosts->size());
    if (entry.count.value_or(listed) == listed || entry.count == 1) return hosts;
    return InvalidField("count", absl::StrCat(*entry.count),
                        absl::StrCat("the host list names ", listed, " servers, and the count ",
                                     *entry.count, "; make them agree, or leave the count empty"));
  }
  if (!entry.count) {
    if (MayBeRangeWithoutBrackets(name) || MayBeRangeOfLetters(name)) {
      warnings.Add("names are read as one server each; for a range write such as n[01-16]", name);
    }
    return std::vector{name};
  }
  FAIRFILL_RETURN_IF_ERROR(ValidateRange("count", *entry.count, 0, limits::kServers));
  FAIRFILL_RETURN_IF_ERROR(ValidateName("name", name));
  for (std::int64_t i = 0; i < *entry.count; ++i) names.push_back(absl::StrCat(name, "-", i));
  return names;
}

}  // namespace fairfill::importer
