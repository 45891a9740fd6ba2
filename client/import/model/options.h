#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>

#include "cluster_file/document/code_page.h"

namespace fairfill::importer {

enum class Format : std::uint8_t { kKubernetes, kMesos, kSlurm, kCsv, kClusterFile };
enum class Rows : std::uint8_t { kServers, kFrameworks };

struct Options {
  std::optional<Format> format = {};  // Absent: told from the content.
  document::Decoding decoding = {};
  bool as_is = false;    // Keeps where tasks run, their priorities, and tenants as queues.
  bool devices = false;  // Makes GPUs devices.

  // For CSV.
  std::optional<Rows> rows = {};                    // Absent: told from the header.
  std::map<std::string, std::string> columns = {};  // What a column holds, by its heading.
  std::map<std::string, std::string> units = {};    // Of bare numbers, by resource or heading.

  // A longer list or stream is parsed in chunks of about this size.
  std::size_t chunk_bytes = std::size_t{4} << 20U;

  std::function<void(std::size_t bytes)> on_read = {};  // Told of each block that is read.
};

}  // namespace fairfill::importer
