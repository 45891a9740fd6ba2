#include "client/command/output/topology_view.h"

#include <algorithm>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "base/natural_order.h"
#include "client/command/output/table.h"
#include "client/command/output/units.h"
#include "cluster_file/rule_text.h"
#include "proto_convert/model.h"

namespace fairfill::cli {
namespace {

std::string DomainName(const Domain& domain) {
  if (!domain.value) return "(no label)";
  return domain.value->empty() ? "\"\"" : *domain.value;
}

std::map<std::string, double> UtilizationOf(const Domain& domain) {
  std::map<std::string, double> utilization;
  for (const auto& [resource, capacity] : domain.capacity) {
    const auto used = domain.used.find(resource);
    utilization[resource] = used == domain.used.end() ? 0 : used->second / capacity;
  }
  return utilization;
}

void PrintWhereJobsLie(std::ostream& out, const std::vector<Domain>& domains, bool all) {
  std::map<std::string, std::vector<std::string>> places;
  for (const Domain& domain : domains) {
    for (const auto& [framework, tasks] : domain.tasks_by_framework)
      places[framework].push_back(absl::StrCat(DomainName(domain), " (", Grouped(tasks), ")"));
  }
  Table table({"FRAMEWORK", ">DOMAINS", "LIES IN"}, all);
  for (const auto& [framework, list] : places)
    table.Add({framework, Grouped(std::ssize(list)), absl::StrJoin(list, ", ")});
  table.Print(out);
}

}  // namespace

std::string DescribeRules(const v1::Framework& framework) {
  if (framework.topology().empty()) return "";
  const absl::StatusOr<Framework> read = FromProto(framework);
  if (!read.ok()) return "rules that this version does not know";
  return absl::StrJoin(read->topology, ", ",
                       [](std::string* out, const TopologyRule& rule) { *out += RuleText(rule); });
}

std::vector<Domain> DomainsOf(const std::string& label,
                              const std::vector<v1::ServerStatus>& servers,
                              Placements& placements) {
  std::map<std::optional<std::string>, Domain> by_value;
  absl::flat_hash_map<std::string_view, Domain*> by_server;
  for (const v1::ServerStatus& status : servers) {
    const v1::Server& server = status.server();
    std::optional<std::string> value;
    if (const auto found = server.labels().find(label); found != server.labels().end())
      value = found->second;
    Domain& domain = by_value[value];
    by_server[server.name()] = &domain;
    domain.value = value;
    ++domain.servers;
    if (status.tasks() == 0) ++domain.empty_servers;
    domain.tasks += status.tasks();
    for (const auto& [resource, amount] : server.capacity())
      domain.capacity[resource] += QuantityValue(amount);
    for (const auto& [resource, amount] : status.used())
      domain.used[resource] += QuantityValue(amount);
  }
  for (const Placements::Count& count : placements.Counts()) {
    // The server may have been added since the servers were listed.
    if (const auto domain = by_server.find(count.server); domain != by_server.end())
      domain->second->tasks_by_framework[std::string(count.framework)] += count.tasks;
  }
  std::vector<Domain> domains;
  domains.reserve(by_value.size());
  for (auto& [value, domain] : by_value) domains.push_back(std::move(domain));
  std::sort(domains.begin(), domains.end(), [](const Domain& a, const Domain& b) {
    if (a.value && b.value) return PrecedesNaturally(*a.value, *b.value);
    return a.value.has_value();
  });
  return domains;
}

void WriteDomains(JsonWriter& json, const std::vector<Domain>& domains) {
  json.BeginArray();
  for (const Domain& domain : domains) {
    json.BeginObject();
    if (domain.value) json.Key("name").String(*domain.value);
    json.Key("servers").Number(domain.servers).Key("empty_servers").Number(domain.empty_servers);
    json.Key("tasks").Number(domain.tasks).Key("utilization").BeginObject();
    for (const auto& [resource, fraction] : UtilizationOf(domain))
      json.Key(resource).Number(fraction);
    json.EndObject().Key("frameworks").BeginObject();
    for (const auto& [framework, tasks] : domain.tasks_by_framework)
      json.Key(framework).Number(tasks);
    json.EndObject().EndObject();
  }
  json.EndArray();
}

void PrintDomains(std::ostream& out, const std::string& label, const std::vector<Domain>& domains,
                  bool all) {
  Table table({"DOMAIN", ">SERVERS", ">EMPTY", ">TASKS", "CAPACITY", "USE"}, all);
  for (const Domain& domain : domains) {
    std::vector<std::string> capacity;
    std::vector<std::string> use;
    for (const auto& [resource, fraction] : UtilizationOf(domain)) {
      capacity.push_back(resource + "=" + HumanAmount(resource, domain.capacity.at(resource)));
      use.push_back(absl::StrFormat("%s=%.0f%%", resource, 100 * fraction));
    }
    table.Add({domain.value ? label + "=" + *domain.value : DomainName(domain),
               Grouped(domain.servers), Grouped(domain.empty_servers), Grouped(domain.tasks),
               absl::StrJoin(capacity, " "), absl::StrJoin(use, " ")});
  }
  table.Print(out);
  PrintWhereJobsLie(out, domains, all);
}

}  // namespace fairfill::cli
