#include "client/command/output/cluster_view.h"

#include <algorithm>
#include <map>
#include <set>
#include <tuple>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/time/clock.h"
#include "base/text.h"
#include "client/command/output/device_view.h"
#include "client/command/output/message_json.h"
#include "client/command/output/queue_view.h"
#include "client/command/output/table.h"
#include "client/command/output/topology_view.h"
#include "client/command/output/units.h"
#include "client/command/output/window_view.h"
#include "proto_convert/model.h"

namespace fairfill::cli {
namespace {

std::string InBrackets(const std::string& text) { return text.empty() ? "" : " (" + text + ")"; }

void PrintHeadline(std::ostream& out, const v1::GetSummaryResponse& summary) {
  out << Counted(summary.servers(), "server")
      << InBrackets(ListCounts({{summary.cordoned_servers(), "cordoned"},
                                {summary.draining_servers(), "draining"},
                                {summary.overfull_servers(), "over-full"},
                                {summary.held_back_servers(), "held back"}}))
      << (summary.queues() > 0 ? ", " + Counted(summary.queues(), "queue") : "") << ", "
      << Counted(summary.frameworks(), "framework")
      << InBrackets(ListCounts({{summary.waiting_frameworks(), "waiting"}})) << ", "
      << Counted(summary.tasks(), "task")
      << InBrackets(ListCounts({{summary.evicting_tasks(), "in a grace period"}})) << "\nPolicy "
      << Printable(summary.policy()) << ", task efficiency "
      << HumanAmount("", summary.task_efficiency())
      << absl::StrFormat(", Jain's index %.3f\n", summary.jain_index());
}

// Of other resources the figure mostly echoes the scarcest one, and would mislead.
bool ShowsFragmentation(const ClusterView& cluster, const std::string& resource) {
  return absl::StrContains(resource, "gpu") ||
         std::ranges::any_of(cluster.servers, [&](const v1::ServerStatus& status) {
           return status.device_use().count(resource) > 0;
         });
}

void PrintResources(std::ostream& out, const ClusterView& cluster, bool all) {
  Table table({"RESOURCE", ">CAPACITY", ">USED", ">USE", ">UNUSED", ">STRANDED", ">FRAGMENTED"},
              all);
  for (const v1::ResourceTotal& total : cluster.summary.resources()) {
    const auto human = [&](const std::string& quantity) {
      return HumanAmount(total.name(), QuantityValue(quantity));
    };
    const double capacity = QuantityValue(total.capacity());
    table.Add({total.name(), human(total.capacity()), human(total.used()),
               capacity > 0 ? Percent(QuantityValue(total.used()) / capacity) : "-",
               human(total.unused()), human(total.stranded()),
               total.fragmented().empty() || !ShowsFragmentation(cluster, total.name())
                   ? ""
                   : human(total.fragmented())});
  }
  table.Print(out);
}

std::string Score(double score) {
  return score < 1000 ? absl::StrFormat("%.4g", score) : HumanAmount("", score);
}

void PrintFrameworks(std::ostream& out, const ClusterView& cluster, bool all) {
  std::vector<const v1::FrameworkStatus*> order;
  order.reserve(cluster.frameworks.size());
  for (const v1::FrameworkStatus& status : cluster.frameworks) order.push_back(&status);
  if (!all && order.size() > kMostRows) {  // Then the table shows the best and worst served.
    std::stable_sort(order.begin(), order.end(),
                     [](auto* a, auto* b) { return a->dominant_share() > b->dominant_share(); });
  }
  Table table({"FRAMEWORK", "QUEUE", ">PRIORITY", ">WEIGHT", ">TASKS", ">WANTS", ">SHARE", ">SCORE",
               "DEMAND", "GANG", "TOPOLOGY", "STARTS", "NOTE"},
              all);
  const absl::Time now = absl::Now();
  for (const v1::FrameworkStatus* status : order) {
    const v1::Framework& framework = status->framework();
    const std::string note = ListCounts({{status->evicting_tasks(), "in a grace period"},
                                         {status->promised_tasks(), "promised"},
                                         {status->held_back_tasks(), "held back for"}});
    table.Add({framework.name(), framework.queue(),
               framework.priority() == 0 ? "" : absl::StrCat(framework.priority()),
               framework.weight(), Grouped(status->tasks()),
               framework.has_max_tasks() ? Grouped(framework.max_tasks()) : "all",
               Percent(status->dominant_share()), Score(status->fairness_score()),
               HumanQuantities(framework.demand()), framework.gang(), DescribeRules(framework),
               status->has_expected_start_time()
                   ? TimeUntil(FromProto(status->expected_start_time()), now)
                   : "",
               status->lease_expired() ? "lease expired" : note});
  }
  table.Print(out);
}

// Servers with the same capacity, devices and state.
struct ServerGroup {
  const v1::ServerStatus* first = nullptr;
  std::int64_t servers = 0;
  std::int64_t tasks = 0;
  std::map<std::string, double> used = {};
  UnitCounts units = {};
};

std::string StateOf(const v1::ServerStatus& status) {
  const v1::ServerState state = status.server().state();
  const std::string word = EnumWord(*v1::ServerState_descriptor(), state);
  if (state == v1::SERVER_STATE_ACTIVE) return status.overfull() ? "over-full" : "";
  return status.overfull() ? word + ", over-full" : word;
}

std::vector<ServerGroup> GroupServers(const std::vector<v1::ServerStatus>& servers, bool merge) {
  using Key = std::tuple<std::map<std::string, std::string>, std::set<std::string>, std::string>;
  std::map<Key, std::size_t> places;
  std::vector<ServerGroup> groups;
  for (const v1::ServerStatus& status : servers) {
    const auto& capacity = status.server().capacity();
    const auto& devices = status.server().devices();
    const Key key = {Sorted(capacity), std::set<std::string>(devices.begin(), devices.end()),
                     StateOf(status)};
    const std::size_t place =
        merge ? places.try_emplace(key, groups.size()).first->second : groups.size();
    if (place == groups.size()) groups.push_back({&status});
    ServerGroup& group = groups[place];
    ++group.servers;
    group.units.Add(status);
    group.tasks += status.tasks();
    for (const auto& [resource, used] : status.used()) group.used[resource] += QuantityValue(used);
  }
  std::stable_sort(groups.begin(), groups.end(), [](const ServerGroup& a, const ServerGroup& b) {
    return a.servers > b.servers;
  });
  return groups;
}

std::string UseOf(const ServerGroup& group) {
  const auto& capacity = group.first->server().capacity();
  std::vector<std::string> parts;
  for (const auto& [resource, each] : Sorted(capacity)) {
    const double used = group.used.contains(resource) ? group.used.at(resource) : 0;
    parts.push_back(
        absl::StrFormat("%s=%.0f%%", resource, 100 * used / (QuantityValue(each) * group.servers)));
  }
  return absl::StrJoin(parts, " ");
}

std::string DevicesOf(const ServerGroup& group, bool all) {
  if (group.servers > 1) return group.units.Describe();
  std::string each = DescribeEachUnit(*group.first);
  return all || each.size() <= kLongestCell ? each : group.units.Describe();
}

void PrintServers(std::ostream& out, const std::vector<v1::ServerStatus>& servers, bool all) {
  const bool merge = !all && servers.size() > kMostRows;
  Table table({merge ? "SERVERS LIKE" : "SERVER", ">COUNT", ">TASKS", "CAPACITY", "USE",
               "DEVICE USE", "STATE"},
              all);
  for (const ServerGroup& group : GroupServers(servers, merge)) {
    const v1::Server& server = group.first->server();
    table.Add({server.name(), merge ? Grouped(group.servers) : "", Grouped(group.tasks),
               HumanQuantities(server.capacity()), UseOf(group), DevicesOf(group, all),
               StateOf(*group.first)});
  }
  table.Print(out);
}

}  // namespace

void WriteClusterFields(JsonWriter& json, ClusterView& cluster) {
  json.Key("policy").String(cluster.summary.policy());
  WriteFields(json.Key("summary").BeginObject(), cluster.summary, {"revision", "policy"});
  WriteQueues(json.EndObject().Key("queues"), cluster.queues);
  json.Key("frameworks").BeginArray();
  for (const v1::FrameworkStatus& status : cluster.frameworks) {
    WriteFields(json.BeginObject(), status.framework());
    WriteFields(json, status, {"framework"});
    json.EndObject();
  }
  json.EndArray().Key("servers").BeginArray();
  for (const v1::ServerStatus& status : cluster.servers) {
    WriteFields(json.BeginObject(), status.server());
    WriteFields(json, status, {"server"});
    json.EndObject();
  }
  WriteMessages(json.EndArray().Key("reservations"), cluster.reservations);
  WriteWindows(json.Key("windows"), cluster.windows);
  cluster.placements.WriteJson(json.Key("placements"));
  if (!cluster.by_label.empty())
    WriteDomains(json.Key("domains"),
                 DomainsOf(cluster.by_label, cluster.servers, cluster.placements));
}

void PrintCluster(std::ostream& out, ClusterView& cluster, bool all) {
  PrintHeadline(out, cluster.summary);
  PrintResources(out, cluster, all);
  PrintQueues(out, cluster.queues, all);
  PrintFrameworks(out, cluster, all);
  PrintWindows(out, cluster.windows, all);
  if (!cluster.by_label.empty()) {
    PrintDomains(out, cluster.by_label,
                 DomainsOf(cluster.by_label, cluster.servers, cluster.placements), all);
    PrintReservations(out, cluster.reservations, all);
    return;
  }
  PrintServers(out, cluster.servers, all);
  PrintReservations(out, cluster.reservations, all);
  const bool listed = cluster.placements.tasks() > 0 || cluster.summary.tasks() == 0;
  if (all || (listed && cluster.placements.CountPairs() <= kMostRows)) {
    cluster.placements.PrintTable(out, "TASKS", all);
  } else {
    out << "\n--all or --json shows where each framework's tasks are.\n";
  }
}

void PrintReservations(std::ostream& out, const std::vector<v1::Reservation>& reservations,
                       bool all) {
  Table table({"RESERVED FOR", "SERVER", ">TASKS", "KIND"}, all);
  for (const v1::Reservation& reservation : reservations) {
    table.Add({reservation.framework(), reservation.server(), Grouped(reservation.tasks()),
               EnumPhrase(*v1::ReservationKind_descriptor(), reservation.kind())});
  }
  table.Print(out);
}

}  // namespace fairfill::cli
