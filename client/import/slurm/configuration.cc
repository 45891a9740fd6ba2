#include "client/import/slurm/configuration.h"

#include <algorithm>
#include <optional>
#include <string>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "base/errors.h"
#include "base/word_list.h"
#include "client/import/model/host_list.h"
#include "client/import/slurm/values.h"

namespace fairfill::importer {
namespace {

// A node's numbers, by their keys as Slurm's manual spells them. Keeps the first error.
class NodeNumbers {
 public:
  explicit NodeNumbers(const Settings& settings) : settings_(settings) {}

  const absl::Status& status() const { return status_; }

  std::optional<std::int64_t> operator[](const char* key) {
    const auto text = settings_.values.find(absl::AsciiStrToLower(key));
    if (text == settings_.values.end()) return std::nullopt;
    return Checked(key, text->second);
  }

  // Those that jobs can have.
  std::int64_t Cpus() {
    auto& numbers = *this;
    if (const std::optional<std::int64_t> effective = numbers["CPUEfctv"]) return *effective;
    const std::int64_t sockets = Product(numbers["Sockets"].value_or(1),
                                         numbers["CPUTot"] ? 1 : numbers["Boards"].value_or(1));
    const std::int64_t cores = Product(sockets, numbers["CoresPerSocket"].value_or(1));
    const std::int64_t threads = numbers["ThreadsPerCore"].value_or(1);
    const std::int64_t cpus =
        numbers["CPUTot"].value_or(numbers["CPUs"].value_or(Product(cores, threads)));
    // Where only cores are scheduled, a core is one CPU whatever its threads.
    std::int64_t reserved = numbers["CoreSpecCount"].value_or(0) * (cpus == cores ? 1 : threads);
    if (const std::string list(settings_["cpuspeclist"]); reserved == 0 && !list.empty()) {
      reserved = CountListed(list);
    }
    return std::max<std::int64_t>(cpus - reserved, 0);
  }

 private:
  std::int64_t Checked(const char* key, const std::string& text) {
    const absl::StatusOr<std::int64_t> count = ReadSlurmCount(text);
    status_.Update(Within(key, count.status()));
    return count.value_or(0);
  }

  std::int64_t Product(std::int64_t a, std::int64_t b) {
    return Checked("CPUs", std::to_string(a * b));
  }

  // The CPUs in such as "0-3,8".
  std::int64_t CountListed(const std::string& list) {
    std::int64_t count = 0;
    for (const std::string_view range : SplitOutsideBrackets(list, ",")) {
      const std::int64_t first =
          Checked("CpuSpecList", std::string(range.substr(0, range.find('-'))));
      const std::int64_t last =
          Checked("CpuSpecList", std::string(range.substr(range.find('-') + 1)));
      count += std::max<std::int64_t>(last - first + 1, 0);
    }
    return count;
  }

  const Settings& settings_;
  absl::Status status_;
};

// slurmctld refuses a key that it does not know. Here a slip would pass for a default.
void WarnOfUnknownKeys(const Settings& settings, Warnings& warnings) {
  constexpr std::string_view kNodeKeys =
      "nodename nodehostname nodeaddr bcastaddr boards corespeccount corespersocket cpubind cpus "
      "cpuspeclist feature features gres memspeclimit port procs realmemory reason sockets "
      "socketsperboard state threadspercore tmpdisk weight restrictedcorespergpu topology "
      "parameters";
  for (const auto& [key, value] : settings.values) {
    if (IsOneOf(key, kNodeKeys)) continue;
    warnings.Add("keys of a NodeName line that are not known are left out", key);
  }
}

}  // namespace

absl::Status SlurmConfigurationReader::Read(std::string_view text, std::string_view file_name) {
  SettingsScanner scanner(text);
  for (Settings settings;;) {
    const absl::StatusOr<bool> read = scanner.Next(settings);
    const std::size_t line = settings.line;
    if (!read.value_or(false)) return document::AtLine(file_name, line, read.status());
    FAIRFILL_RETURN_IF_ERROR(document::AtLine(
        file_name, line, ReadRecord(settings, scanner.is_scontrol(), OriginOf(file_name, line))));
  }
}

absl::Status SlurmConfigurationReader::ReadRecord(Settings& settings, bool is_scontrol,
                                                  const std::string& origin) {
  const std::string key = settings.first_key;
  const std::string name(settings[key]);
  if (key == "include") {
    warnings_.Add("included files are read only if they are named too", name);
  } else if (key == "nodeset") {
    nodes_.AddNodeSet(name, std::string(settings["nodes"]), std::string(settings["feature"]));
  } else if (key == "downnodes") {
    nodes_.AddDownNodes(name, origin);
  } else if (key == "nodename" && settings.values.contains("name")) {
    warnings_.Add("lines of gres.conf are left out, as slurm.conf counts the GRES", origin);
  } else if (key == "nodename" || key == "partitionname") {
    Settings& defaults = key == "nodename" ? node_defaults_ : partition_defaults_;
    if (!is_scontrol) FAIRFILL_RETURN_IF_ERROR(Inherit(defaults, settings));
    if (absl::EqualsIgnoreCase(name, "DEFAULT")) {
      defaults = std::move(settings);
    } else if (key == "nodename") {
      return ReadNodes(settings, is_scontrol, origin);
    } else if (settings["nodes"] != "(null)") {
      nodes_.AddPartition(name, std::string(settings["nodes"]), origin);
    }
  }
  return absl::OkStatus();
}

absl::Status SlurmConfigurationReader::Inherit(const Settings& defaults, Settings& settings) {
  // These pairs are two names for one setting.
  for (const auto& [old_key, key] : {std::pair("procs", "cpus"), std::pair("feature", "features"),
                                     std::pair("socketsperboard", "sockets")}) {
    if (auto entry = settings.values.extract(old_key)) settings.values[key] = entry.mapped();
  }
  for (const auto& [key, value] : defaults.values) {
    settings.values.try_emplace(key, value);
    inherited_.values += 1;
    inherited_.bytes += key.size() + value.size();
  }
  return document::CheckExpandedSize(inherited_);
}

absl::Status SlurmConfigurationReader::ReadNodes(const Settings& settings, bool is_scontrol,
                                                 const std::string& origin) {
  if (!is_scontrol) WarnOfUnknownKeys(settings, warnings_);
  NodeNumbers numbers(settings);
  Server node = {.capacity = {{"cpu", numbers.Cpus() * kMilliPerUnit}}};
  // Slurm's default of 1 means that memory is not scheduled.
  if (const std::int64_t memory = numbers["RealMemory"].value_or(1); memory > 1) {
    const std::int64_t reserved = std::min(numbers["MemSpecLimit"].value_or(0), memory);
    node.capacity["memory"] = (memory - reserved) * kSlurmMegabyte;
  }
  if (const auto disk = numbers["TmpDisk"]) node.capacity["disk"] = *disk * kSlurmMegabyte;
  FAIRFILL_RETURN_IF_ERROR(numbers.status());
  FAIRFILL_RETURN_IF_ERROR(Within("Gres", AddGres(settings["gres"], node, warnings_)));
  AddPartitions(settings["partitions"], node);
  AddFeatures(settings[settings["activefeatures"].empty() ? "features" : "activefeatures"], node);
  // slurm.conf cannot know that a node is well, so applying it ends no cordon.
  const ServerState state = ReadNodeState(settings["state"], warnings_);
  if (is_scontrol || state != ServerState::kActive) node.state = state;

  const std::string_view hosts = settings["nodename"];
  const absl::StatusOr<std::size_t> count = nodes_.Describe(hosts, node, origin);
  FAIRFILL_RETURN_IF_ERROR(Within("NodeName", count.status()));
  if (*count == 0) return InvalidField("NodeName", hosts, "names no node");
  return IsFutureState(settings["state"]) ? nodes_.MarkFuture(hosts) : absl::OkStatus();
}

}  // namespace fairfill::importer
