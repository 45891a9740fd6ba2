#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

#include "client/command/output/json_writer.h"
#include "client/command/output/placements.h"
#include "fairfill/v1/cluster.pb.h"

namespace fairfill::cli {

// "together block, soft together rack"
std::string DescribeRules(const v1::Framework& framework);

// The servers that have one value of a label.
struct Domain {
  std::optional<std::string> value = {};  // Absent for the servers without the label.
  std::int64_t servers = 0;
  std::int64_t empty_servers = 0;
  std::int64_t tasks = 0;
  std::map<std::string, double> capacity = {};
  std::map<std::string, double> used = {};
  std::map<std::string, std::int64_t> tasks_by_framework = {};
};

// In natural order, with the servers that lack the label last.
std::vector<Domain> DomainsOf(const std::string& label,
                              const std::vector<v1::ServerStatus>& servers, Placements& placements);

void WriteDomains(JsonWriter& json, const std::vector<Domain>& domains);

// A row for each domain, and then one for each framework that says where its tasks lie.
void PrintDomains(std::ostream& out, const std::string& label, const std::vector<Domain>& domains,
                  bool all);

}  // namespace fairfill::cli
