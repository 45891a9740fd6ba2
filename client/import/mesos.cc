#include "client/import/mesos.h"

#include <array>
#include <map>
#include <string>
#include <utility>

#include "client/csv/records.h"
#include "client/import/mesos_resources.h"
#include "scheduler_core/model/taint.h"

namespace fairfill::importer {
namespace {

// Empty for the default role, and for a name that a taint cannot hold.
std::string RoleTaint(const std::string& role) {
  const std::string taint = "mesos-role=" + role + ":NoSchedule";
  return role.empty() || role == "*" || !ValidateTaint(taint).ok() ? "" : taint;
}

// What is reserved for "eng" may also be used by "eng/web".
std::vector<std::string> RoleTolerations(std::string role) {
  std::vector<std::string> tolerations;
  while (!RoleTaint(role).empty()) {
    tolerations.push_back(RoleTaint(role));
    const std::size_t slash = role.rfind('/');
    role.erase(slash == std::string::npos ? 0 : slash);
  }
  return tolerations;
}

// From the plainest to the surest, since a host may run several agents.
std::array<std::string, 3> AgentNames(const Field& agent) {
  const std::string host = agent["hostname"].RequiredText();
  const std::string pid = agent["pid"].Text();  // "slave(1)@10.0.0.1:5051"
  const std::string port = agent["port"] ? agent["port"].Text() : pid.substr(pid.rfind(':') + 1);
  return {host, host + ":" + port, host + "/" + agent["id"].Text()};
}

Labels AgentLabels(const Field& agent) {
  Labels labels;
  for (const auto& [name, value] : agent["attributes"].Entries()) {
    std::string text = value.Text();
    // The attribute level:10 is printed as 10.0.
    if (text.find('.') != std::string::npos &&
        text.find_first_not_of("0123456789.eE+-") == std::string::npos) {
      if (const auto number = ParseCapacity("", text); number.ok()) text = FormatDecimal(*number);
    }
    labels.emplace(name, std::move(text));
  }
  for (const char* level : {"region", "zone"}) {
    const Field name = agent["domain"]["fault_domain"][level]["name"];
    if (name) labels.emplace(level, name.Text());
  }
  return labels;
}

ServerState AgentState(const Field& agent) {
  if (agent["drain_info"]) return ServerState::kDraining;
  const bool inactive = agent["deactivated"].Flag() || (agent["active"] && !agent["active"].Flag());
  return inactive ? ServerState::kCordoned : ServerState::kActive;
}

void ReadReservations(const Field& agent, Server& server, Warnings& warnings) {
  for (const auto& [role, field] : agent["reserved_resources"].Entries()) {
    Resources reserved = ReadMesosResources(field, warnings);
    if (reserved.empty()) continue;
    const auto has_all = [&](const char* resource) {
      return reserved[resource] > 0 && reserved[resource] == server.capacity[resource];
    };
    // No other role's task can run without these.
    if ((has_all("cpu") || has_all("memory")) && !RoleTaint(role).empty()) {
      server.taints.push_back(RoleTaint(role));
    } else {
      warnings.Add("reservations of a part of an agent are open to all frameworks",
                   server.name + " for " + role);
    }
  }
}

bool HasEnded(const std::string& state) {
  return !state.empty() && state != "TASK_STAGING" && state != "TASK_STARTING" &&
         state != "TASK_RUNNING" && state != "TASK_KILLING";
}

}  // namespace

absl::Status MesosReader::Read(document::Node root, std::string_view file_name) {
  ParseState state = {file_name};
  const Field reply(root, state);
  if (!reply["slaves"]) reply["slaves"].Fail("is required; ask the master for /state or /slaves");
  ReadAgents(reply["slaves"]);
  for (const Field& agent : reply["recovered_slaves"].Items()) {
    warnings_.Add("agents that have not come back since the master's failover are left out",
                  agent["hostname"].Text());
  }
  for (const Field& framework : reply["frameworks"].Items()) ReadFramework(framework);
  return state.status;
}

absl::Status MesosReader::Finish() && { return std::move(groups_).AddTo(inventory_, warnings_); }

void MesosReader::ReadAgents(const Field& agents) {
  std::map<std::string, int> uses;
  for (const Field& agent : agents.Items()) {
    for (const std::string& name : AgentNames(agent)) ++uses[name];
  }
  for (const Field& agent : agents.Items()) {
    const auto [host, with_port, with_id] = AgentNames(agent);
    if (!agent["resources"]) agent["resources"].Fail("is required");
    Server server = {.name = uses[host] == 1 ? host : (uses[with_port] == 1 ? with_port : with_id),
                     .capacity = ReadMesosResources(agent["resources"], warnings_),
                     .labels = AgentLabels(agent),
                     .state = AgentState(agent)};
    ReadReservations(agent, server, warnings_);
    if (agent.failed()) return;
    server_by_agent_id_[agent["id"].Text()] = server.name;
    agent.Check(inventory_.Add(std::move(server), agent.Origin()));
  }
}

void MesosReader::KeepPlace(const Field& task, const std::string& role, Framework& shape) {
  if (role != "*") shape.queue = role;
  const std::string agent = task["slave_id"].Text();
  const auto server = server_by_agent_id_.find(agent);
  if (agent.empty() || server == server_by_agent_id_.end()) {
    return warnings_.Add("tasks on agents that are not in the input count as waiting", shape.name);
  }
  shape.running[server->second] = 1;
}

void MesosReader::ReadFramework(const Field& framework) {
  std::string name(csv::Trim(framework["name"].Text()));
  if (name.empty()) name = framework["id"].RequiredText();
  bool has_tasks = false;
  for (const Field& task : framework["tasks"].Items()) {
    if (HasEnded(task["state"].Text())) continue;
    const std::string role = (task["role"] ? task : framework)["role"].Text();
    Framework shape = {.name = name,
                       .demand = ReadMesosResources(task["resources"], warnings_),
                       .tolerations = RoleTolerations(role)};
    if (options_.as_is) KeepPlace(task, role, shape);
    if (task.failed()) return;
    if (shape.demand.empty()) {
      warnings_.Add("tasks without resources of their own are left out", name);
      continue;
    }
    has_tasks = true;
    task.Check(groups_.Count(std::move(shape), framework["id"].Text(), task.Origin()).status());
  }
  warnings_.Add(has_tasks ? "Mesos reports no weights or placement rules, so these have none"
                          : "frameworks without running tasks have no demand, and are left out",
                name);
  for (const Field& executor : framework["executors"].Items()) {
    if (ReadMesosResources(executor["resources"], warnings_).empty()) continue;
    warnings_.Add("the resources of executors are left out", name);
  }
}

}  // namespace fairfill::importer
