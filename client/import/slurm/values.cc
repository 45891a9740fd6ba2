#include "client/import/slurm/values.h"

#include <algorithm>
#include <charconv>
#include <map>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "base/errors.h"
#include "base/word_list.h"
#include "client/import/model/host_list.h"
#include "scheduler_core/model/limits.h"

namespace fairfill::importer {
namespace {

std::vector<std::string_view> ListItems(std::string_view list) {
  if (list == "(null)" || list == "N/A") return {};
  return SplitOutsideBrackets(list, ",");
}

// Such as "4" or "4G", whose suffix is binary. Empty for a word such as the type "1g.5gb".
std::string GresQuantity(const std::string& word) {
  const std::size_t digits = std::min(word.find_first_not_of("0123456789"), word.size());
  const std::string suffix = absl::AsciiStrToUpper(word.substr(digits));
  if (digits == 0 || suffix.size() > 1 || suffix.find_first_not_of("KMGTP") != std::string::npos) {
    return "";
  }
  return word.substr(0, digits) + suffix + (suffix.empty() ? "" : "i");
}

}  // namespace

absl::StatusOr<std::int64_t> ReadSlurmCount(std::string_view text) {
  constexpr std::int64_t kMost = limits::kQuantity / kSlurmMegabyte;
  std::int64_t count = -1;
  const char* end = text.data() + text.size();
  const bool whole = std::from_chars(text.data(), end, count).ptr == end;
  if (whole && count >= 0 && count <= kMost) return count;
  return InvalidField("", text, "expected a whole number from 0 to " + std::to_string(kMost));
}

std::pair<std::string, std::string> PartitionLabel(std::string_view partition) {
  return {"partition/" + std::string(partition), "true"};
}

std::pair<std::string, std::string> FeatureLabel(std::string_view feature) {
  return {"feature/" + std::string(feature), "true"};
}

void AddPartitions(std::string_view list, Server& server) {
  for (std::string_view partition : ListItems(list)) {
    if (partition.ends_with('*')) partition.remove_suffix(1);  // The default one.
    server.labels.insert(PartitionLabel(partition));
  }
}

void AddFeatures(std::string_view list, Server& server) {
  for (const std::string_view feature : ListItems(list))
    server.labels.insert(FeatureLabel(feature));
}

// Each item is NAME[:TYPE][:no_consume][:COUNT][(SOCKETS)].
absl::Status AddGres(std::string_view list, Server& server, Warnings& warnings) {
  Resources amounts;
  Resources by_type;
  std::map<std::string, std::string> first_types;
  for (const std::string_view item : ListItems(list)) {
    std::vector<std::string> words =
        absl::StrSplit(std::string(item.substr(0, item.find('('))), ':');
    if (words[0].empty() || words.back().empty() || words.size() > 4) {
      return InvalidField("", item, "expected such as gpu:4 or gpu:a100:4");
    }
    const std::string name = words[0];
    const std::string count = words.size() > 1 ? GresQuantity(words.back()) : "";
    if (!count.empty()) words.pop_back();
    FAIRFILL_ASSIGN_OR_RETURN(const Milli amount, ParseCapacity("", count.empty() ? "1" : count));
    const bool consumed = std::erase(words, "no_consume") == 0;
    const auto add = [&](Milli& sum) { sum = std::min(sum + amount, limits::kQuantity + 1); };
    if (consumed) add(amounts[name]);
    if (words.size() > 1 || !consumed)
      add(by_type[name + "/" + (words.size() > 1 ? words[1] : "count")]);
    if (words.size() > 1 && first_types.try_emplace(name, words[1]).first->second != words[1]) {
      warnings.Add("the types of a GRES on one node count as one resource", name);
    }
    if (amounts.size() > limits::kResources) return OverLimit("", limits::kResources, "resources");
  }
  for (const auto& [type, amount] : by_type) server.labels[type] = FormatDecimal(amount);
  for (const auto& [name, amount] : amounts) {
    if (amount == 0) continue;
    if (!server.capacity.emplace(name, amount).second) {
      return InvalidField("", name, "a GRES has the name of another resource");
    }
    // These two are shares of GPUs, not things.
    if (name != "mps" && name != "shard" && amount <= limits::kDeviceUnits * kMilliPerUnit) {
      server.devices.push_back(name);
    }
  }
  return absl::OkStatus();
}

ServerState ReadNodeState(std::string_view state, Warnings& warnings) {
  // Slurm powers a node up when a job needs it.
  constexpr std::string_view kTakesJobs =
      "idle alloc allocated mix mixed comp completing plnd planned unk unknown blocked block "
      "cloud dynamic dynamic_norm dynamic_future power power_down power_up powered_down "
      "powered_dow powering_down powering_do powering_up pow_dn pow_up";
  // Slurm's drain lets jobs finish, as a cordon does. fairfill's drain would evict them.
  constexpr std::string_view kTakesNoJobs =
      "down drain drained draining drng fail failing failg maint maintenance inval invalid_reg "
      "resv reserved boot reboot reboot_issued reboot_requested npc perfctrs not_responding "
      "no_respond future futr";
  const std::string lower = absl::AsciiStrToLower(std::string(state));
  // Not responding; under maintenance; waiting for a reboot; rebooting.
  bool takes_jobs = lower.find_first_of("*$@^") == std::string::npos;
  const std::vector<std::string> words =
      absl::StrSplit(lower, absl::ByAnyChar("+*~#!%$@^-"), absl::SkipEmpty());
  for (const std::string& word : words) {
    if (IsOneOf(word, kTakesJobs)) continue;
    takes_jobs = false;
    if (!IsOneOf(word, kTakesNoJobs)) {
      warnings.Add("nodes in a state that is not known are cordoned", word);
    }
  }
  return takes_jobs ? ServerState::kActive : ServerState::kCordoned;
}

bool IsFutureState(std::string_view state) {
  return absl::AsciiStrToLower(std::string(state.substr(0, 3))) == "fut";
}

}  // namespace fairfill::importer
