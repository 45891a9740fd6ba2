#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace fairfill::importer {

// A quantity's suffix for such as "GiB" or "millicores".
std::optional<std::string> SuffixOfUnit(std::string_view unit);

// What a heading of several words says, such as "Total Memory (GiB)" or "gpu_card_num".
struct ResourceHeading {
  std::string resource = {};             // cpu, memory, gpu, disk or storage.
  std::optional<std::string> unit = {};  // As a quantity's suffix.
  bool says_total = false;               // It may then count all the servers of a row.
  bool says_each = false;                // As "per node" does.
};

// Absent unless every word is understood: "GPU model" and "Memory per core" are no amounts.
std::optional<ResourceHeading> ReadResourceHeading(std::string_view heading);

// The well-known resource that is the last such word of a heading, if any: memory for "Free RAM".
std::optional<std::string> ResourceMentionedIn(std::string_view heading);

}  // namespace fairfill::importer
