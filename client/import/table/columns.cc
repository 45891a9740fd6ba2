#include "client/import/table/columns.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "client/csv/records.h"

namespace fairfill::importer {
namespace {

using Role = Column::Role;

// `words` has a space before and after each.
bool IsAmong(const std::string& word, std::string_view words) {
  return words.find(" " + word + " ") != std::string_view::npos;
}

std::string Lower(std::string_view text) { return absl::AsciiStrToLower(std::string(text)); }

std::optional<Column> KeyColumn(std::string_view heading) {
  std::string word = csv::ColumnName(heading);
  if (IsAmong(word, " label taint toleration ")) word += 's';
  const auto key = [](const std::string& name, std::optional<Rows> sign_of) {
    return Column{.role = Role::kKey, .name = name, .sign_of = sign_of};
  };
  if (word == "name") return key(word, std::nullopt);
  if (IsAmong(word, " server server_name node node_name host host_name hostname machine ")) {
    return key("name", Rows::kServers);
  }
  if (IsAmong(word, " framework framework_name ")) return key("name", Rows::kFrameworks);
  if (IsAmong(word, " count labels taints state ")) return key(word, Rows::kServers);
  if (IsAmong(word,
              " weight max_tasks min_tasks servers selector tolerations max_per_server "
              "preemptible min_runtime grace_period lease ")) {
    return key(word, Rows::kFrameworks);
  }
  return std::nullopt;
}

// The name that the other formats give to a well-known resource.
std::optional<std::string> KnownResource(std::string_view heading) {
  const std::string word = csv::ColumnName(heading);
  if (IsAmong(word, " cpu cpus vcpu vcpus cores num_cpu num_cpus ")) return "cpu";
  if (IsAmong(word, " memory mem ram ")) return "memory";
  if (IsAmong(word, " gpu gpus num_gpu num_gpus ")) return "gpu";
  if (word == "ephemeral_storage") return "ephemeral-storage";
  if (IsAmong(word, " disk storage pods ports ")) return word;
  if (heading.starts_with("hugepages-")) return std::string(heading);
  if (word.ends_with("/gpu")) return Lower(heading);
  return std::nullopt;
}

// A heading as the name of a label or a resource, which a selector or an option can spell.
std::string Slug(std::string_view heading) {
  std::string name = Lower(heading);
  std::replace_if(
      name.begin(), name.end(), [](char c) { return absl::ascii_isspace(c); }, '_');
  return name;
}

// Takes "Memory (GiB)", "memory [GiB]", "RAM GB" and "cpu_milli".
std::optional<Column> ResourceColumn(std::string_view typed) {
  const std::string narrow =
      absl::StrReplaceAll(std::string(typed), {{"\uFF08", "("}, {"\uFF09", ")"}});
  std::string_view heading = narrow;
  if (const auto name = KnownResource(heading)) return Column{Role::kResource, *name};
  const bool bracketed = heading.ends_with(')') || heading.ends_with(']');
  if (bracketed) heading.remove_suffix(1);
  const std::size_t split = heading.find_last_of(bracketed ? "([" : " _-\n");
  if (split == std::string_view::npos) return std::nullopt;
  const std::string_view stem = csv::Trim(heading.substr(0, split));
  const std::optional<std::string> name = KnownResource(stem);
  std::string written(csv::Trim(heading.substr(split + 1)));
  std::erase(written, ' ');
  if (name && written.ends_with('b')) written.back() = 'B';  // Nobody counts memory in bits.
  const std::optional<std::string> unit = SuffixOfUnit(written);
  // "Plan B" and "Height (m)" are no resources, but "Scratch (GiB)" is.
  if (!unit || stem.empty() || (!name && (unit->empty() || unit == "m"))) return std::nullopt;
  return Column{Role::kResource, name.value_or(Slug(stem)), unit};
}

Column ColumnOf(std::string_view heading) {
  if (const std::string word = Lower(heading); word.starts_with("label:")) {
    return {Role::kLabel, std::string(csv::Trim(heading.substr(word.find(':') + 1)))};
  }
  if (const std::optional<Column> key = KeyColumn(heading)) return *key;
  return ResourceColumn(heading).value_or(Column{Role::kUnknown, Slug(heading)});
}

// What --column says. A resource keeps the unit of its heading.
Column MappedColumn(std::string_view heading, const std::string& target) {
  if (target == "ignore") return {Role::kIgnored};
  if (target == "label") return {Role::kLabel, Slug(heading)};
  Column column = ColumnOf(target);
  if (column.role == Role::kKey || column.role == Role::kLabel) return column;
  return {Role::kResource, target, ColumnOf(heading).unit};
}

}  // namespace

std::optional<std::string> SuffixOfUnit(std::string_view unit) {
  const std::string word = Lower(unit);
  if (IsAmong(word, " b bytes cores count ")) return "";
  if (unit == "m" || IsAmong(word, " milli millis millicores ")) return "m";
  if (word.empty() || std::string_view("kmgtp").find(word[0]) == std::string_view::npos) {
    return std::nullopt;
  }
  const std::string prefix(1, absl::ascii_toupper(word[0]));
  const std::string rest = word.substr(1);
  if (rest == "i" || rest == "ib") return prefix + "i";
  // "Gb" may be gigabits.
  if (rest.empty() || (rest == "b" && unit != prefix + "b")) return prefix;
  return std::nullopt;
}

bool IsSameHeading(std::string_view a, std::string_view b) {
  return csv::ColumnName(a) == csv::ColumnName(b);
}

std::vector<Column> ReadColumns(const csv::Header& header, const Options& options) {
  std::vector<Column> columns;
  for (const std::string& heading : header.headings) {
    Column& column = columns.emplace_back(ColumnOf(heading));
    for (const auto& [mapped, target] : options.columns) {
      if (IsSameHeading(mapped, heading)) column = MappedColumn(heading, target);
    }
    for (const auto& [resource, unit] : options.units) {
      if (!IsSameHeading(resource, heading) && resource != column.name) continue;
      if (column.role == Role::kUnknown) column.role = Role::kResource;
      column.unit = SuffixOfUnit(unit);
    }
    column.heading = heading;
  }
  return columns;
}

}  // namespace fairfill::importer
