#include "client/import/table/columns.h"

#include <algorithm>
#include <map>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "base/word_list.h"
#include "client/csv/records.h"
#include "client/import/table/alibaba.h"
#include "client/import/table/headings.h"

namespace fairfill::importer {
namespace {

using Role = Column::Role;

std::string Lower(std::string_view text) { return absl::AsciiStrToLower(std::string(text)); }

std::optional<Column> KeyColumn(std::string_view heading) {
  std::string word = csv::ColumnName(heading);
  if (IsOneOf(word, "label taint toleration")) word += 's';
  const auto key = [](const std::string& name, std::optional<Rows> sign_of) {
    return Column{.role = Role::kKey, .name = name, .sign_of = sign_of};
  };
  if (word == "name") return key(word, std::nullopt);
  if (IsOneOf(word, "server server_name node node_name host host_name hostname machine")) {
    return key("name", Rows::kServers);
  }
  if (IsOneOf(word, "framework framework_name")) return key("name", Rows::kFrameworks);
  if (IsOneOf(word, "count labels taints state")) return key(word, Rows::kServers);
  if (IsOneOf(word,
              "weight max_tasks min_tasks servers selector tolerations max_per_server "
              "preemptible min_runtime grace_period lease evict_whole may_preempt evict_last "
              "repairable max_evicting eviction_budget endless")) {
    return key(word, Rows::kFrameworks);
  }
  return std::nullopt;
}

// Other ways to head the name or the count of servers.
std::optional<Column> InferredKeyColumn(std::string_view heading) {
  const std::string word = csv::ColumnName(heading);
  const bool names = IsOneOf(word, "nodename servername machine_name hostlist host_list node_list");
  const bool counts = IsOneOf(word,
                              "quantity qty node_count server_count host_count num_nodes "
                              "num_servers number_of_nodes number_of_servers");
  if (!names && !counts) return std::nullopt;
  return Column{.role = Role::kKey, .name = names ? "name" : "count", .is_inferred = true};
}

// The name that the other formats give to a well-known resource.
std::optional<std::string> KnownResource(std::string_view heading) {
  const std::string word = csv::ColumnName(heading);
  if (IsOneOf(word, "cpu cpus vcpu vcpus cores num_cpu num_cpus")) return "cpu";
  if (IsOneOf(word, "memory mem ram")) return "memory";
  if (IsOneOf(word, "gpu gpus num_gpu num_gpus")) return "gpu";
  if (word == "ephemeral_storage") return "ephemeral-storage";
  if (IsOneOf(word, "disk storage pods ports")) return word;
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

// In "GPU (GB)" the unit tells that these are not the GPUs.
bool UnitSuits(const std::string& resource, const std::optional<std::string>& unit) {
  return (resource != "cpu" && resource != "gpu") || unit.value_or("").empty() || unit == "m";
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
  if (name && !UnitSuits(*name, unit)) return std::nullopt;
  if (name && name != "cpu" && Lower(written) == "cores") return std::nullopt;
  return Column{.role = Role::kResource,
                .name = name.value_or(Slug(stem)),
                .unit = unit,
                .may_mean = name ? "" : ResourceMentionedIn(stem).value_or("")};
}

std::optional<Column> InferredColumn(std::string_view heading) {
  const std::optional<ResourceHeading> read = ReadResourceHeading(
      absl::StrReplaceAll(std::string(heading), {{"\uFF08", "("}, {"\uFF09", ")"}}));
  if (!read || !UnitSuits(read->resource, read->unit)) return InferredKeyColumn(heading);
  return Column{.role = Role::kResource,
                .name = read->resource,
                .unit = read->unit,
                .is_inferred = true,
                .says_total = read->says_total,
                .says_each = read->says_each};
}

Column LiteralColumn(std::string_view heading) {
  if (const std::string word = Lower(heading); word.starts_with("label:")) {
    return {Role::kLabel, std::string(csv::Trim(heading.substr(word.find(':') + 1)))};
  }
  if (const std::optional<Column> key = KeyColumn(heading)) return *key;
  return ResourceColumn(heading).value_or(Column{Role::kUnknown, Slug(heading)});
}

Column ColumnOf(std::string_view heading) {
  Column literal = LiteralColumn(heading);
  const bool is_plain = literal.role != Role::kUnknown &&
                        (literal.role != Role::kResource || KnownResource(literal.name));
  return is_plain ? literal : InferredColumn(heading).value_or(literal);
}

// Of two columns for one thing, the inferred one is read by its letter: as a label, say.
void YieldToPlainerColumns(std::vector<Column>& columns) {
  const auto plainness = [](const Column& column) {
    return column.is_inferred ? (column.says_each && !column.says_total ? 1 : 0) : 2;
  };
  std::map<std::pair<Role, std::string>, int> plainest;
  for (const Column& column : columns) {
    int& most = plainest[{column.role, column.name}];
    most = std::max(most, plainness(column));
  }
  for (Column& column : columns) {
    if (plainness(column) == plainest[{column.role, column.name}]) continue;
    Column literal = LiteralColumn(column.heading);
    literal.heading = column.heading;
    literal.may_mean = column.name;
    column = std::move(literal);
  }
}

// What --column says. A resource keeps the unit of its heading.
Column MappedColumn(std::string_view heading, const std::string& target) {
  if (target == "ignore") return {Role::kIgnored};
  if (target == "label") return {Role::kLabel, Slug(heading)};
  // Sheets use these words for much else, so only the option makes keys of them.
  if (IsOneOf(target,
              "queue priority gang expected_runtime max_runtime remove_when_done groups topology "
              "prefer")) {
    return {.role = Role::kKey, .name = target, .sign_of = Rows::kFrameworks};
  }
  Column column = LiteralColumn(target);
  if (column.role == Role::kKey || column.role == Role::kLabel) return column;
  return {Role::kResource, target, ColumnOf(heading).unit};
}

}  // namespace

bool HoldsNumbers(const Column& column) {
  return column.role == Role::kResource ||
         (column.role == Role::kKey &&
          IsOneOf(column.name, "count weight max_tasks min_tasks max_per_server max_evicting"));
}

bool IsSameHeading(std::string_view a, std::string_view b) {
  return csv::ColumnName(a) == csv::ColumnName(b);
}

std::vector<Column> ReadColumns(const csv::Header& header, const Options& options) {
  std::vector<Column> columns;
  columns.reserve(header.headings.size());
  for (const std::string& heading : header.headings) columns.push_back(ColumnOf(heading));
  if (options.devices) AdaptToAlibaba(header, columns);
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const std::string& heading = header.headings[i];
    for (const auto& [mapped, target] : options.columns) {
      if (IsSameHeading(mapped, heading)) columns[i] = MappedColumn(heading, target);
    }
    columns[i].heading = heading;
  }
  YieldToPlainerColumns(columns);
  for (Column& column : columns) {
    for (const auto& [resource, unit] : options.units) {
      if (!IsSameHeading(resource, column.heading) && resource != column.name) continue;
      if (column.role == Role::kUnknown) column.role = Role::kResource;
      column.unit = SuffixOfUnit(unit);
    }
  }
  return columns;
}

}  // namespace fairfill::importer
