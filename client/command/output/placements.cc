#include "client/command/output/placements.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <tuple>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/command/output/device_view.h"
#include "client/command/output/message_json.h"
#include "client/command/output/table.h"
#include "client/command/output/units.h"
#include "proto_convert/model.h"

namespace fairfill::cli {
namespace {

template <typename Number>
void WriteNumbers(JsonWriter& json, const std::vector<Number>& numbers) {
  json.BeginArray();
  for (const Number number : numbers) json.Number(number);
  json.EndArray();
}

// A task that its owner stops is in a grace period too, but nobody has revoked it.
bool IsOwnStop(const v1::Eviction& eviction) {
  return eviction.reason() == v1::END_REASON_RELEASED;
}

}  // namespace

std::uint32_t Placements::Names::Number(const std::string& name) {
  const auto [place, added] = numbers_.try_emplace(name, names_.size());
  if (added) names_.push_back(name);
  return place->second;
}

std::vector<std::uint32_t> Placements::Names::Ranks() const {
  std::vector<std::uint32_t> order(names_.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [this](auto a, auto b) { return names_[a] < names_[b]; });
  std::vector<std::uint32_t> ranks(order.size());
  for (std::size_t rank = 0; rank < order.size(); ++rank) ranks[order[rank]] = rank;
  return ranks;
}

void Placements::Add(const std::string& framework, const std::string& server, std::uint64_t id,
                     const v1::Eviction* eviction, const Devices& devices) {
  const auto [units, added] = device_numbers_.try_emplace(devices, devices_.size());
  if (added) devices_.push_back(devices);
  tasks_.push_back({id, frameworks_.Number(framework), servers_.Number(server),
                    eviction == nullptr ? 0 : evictions_.Number(eviction->SerializeAsString()) + 1,
                    units->second});
}

void Placements::Add(const v1::Task& task) {
  Add(task.framework(), task.server(), task.id(), task.has_eviction() ? &task.eviction() : nullptr,
      FromProto(task.devices()));
}

void Placements::Add(const google::protobuf::RepeatedPtrField<v1::Placement>& placements) {
  for (const v1::Placement& placement : placements) {
    const v1::Eviction* eviction = placement.has_eviction() ? &placement.eviction() : nullptr;
    const Devices devices = FromProto(placement.devices());
    for (const std::uint64_t id : placement.task_ids()) {
      Add(placement.framework(), placement.server(), id, eviction, devices);
    }
  }
}

std::int64_t Placements::TasksOf(const std::string& framework) const {
  return std::count_if(tasks_.begin(), tasks_.end(), [&](const Entry& entry) {
    return frameworks_[entry.framework] == framework;
  });
}

std::vector<Placements::Count> Placements::Counts() {
  std::vector<Count> counts;
  for (const Pair pair : Pairs())
    counts.push_back({frameworks_[pair[0].framework], servers_[pair[0].server], std::ssize(pair)});
  return counts;
}

std::string Placements::Describe() const {
  if (tasks_.empty()) return "no tasks";
  return absl::StrCat(Counted(tasks(), "task"), " of ", Counted(frameworks_.size(), "framework"),
                      " on ", Counted(servers_.size(), "server"));
}

std::vector<Placements::Pair> Placements::Pairs() {
  const std::vector<std::uint32_t> framework_ranks = frameworks_.Ranks();
  const std::vector<std::uint32_t> server_ranks = servers_.Ranks();
  const auto key = [&](const Entry& entry) {
    return std::tuple(framework_ranks[entry.framework], server_ranks[entry.server], entry.id);
  };
  std::sort(tasks_.begin(), tasks_.end(),
            [&](const Entry& a, const Entry& b) { return key(a) < key(b); });
  std::vector<Pair> pairs;
  for (auto first = tasks_.begin(); first != tasks_.end();) {
    const auto last = std::find_if(first, tasks_.end(), [&](const Entry& entry) {
      return entry.framework != first->framework || entry.server != first->server;
    });
    pairs.emplace_back(&*first, last - first);
    first = last;
  }
  return pairs;
}

v1::Eviction Placements::EvictionNumbered(std::uint32_t number) const {
  v1::Eviction eviction;
  eviction.ParseFromString(evictions_[number - 1]);
  return eviction;
}

void Placements::WriteCauses(JsonWriter& json, Pair pair) const {
  std::map<std::uint32_t, std::vector<std::uint64_t>> ids_by_cause;
  for (const Entry& entry : pair) {
    if (entry.eviction != 0) ids_by_cause[entry.eviction].push_back(entry.id);
  }
  for (const bool own_stops : {false, true}) {
    bool is_open = false;
    for (const auto& [cause, ids] : ids_by_cause) {
      const v1::Eviction eviction = EvictionNumbered(cause);
      if (IsOwnStop(eviction) != own_stops) continue;
      if (!std::exchange(is_open, true)) json.Key(own_stops ? "stopping" : "revoked").BeginArray();
      WriteFields(json.BeginObject(), eviction);
      WriteNumbers(json.Key("task_ids"), ids);
      json.EndObject();
    }
    if (is_open) json.EndArray();
  }
}

void Placements::WriteDevices(JsonWriter& json, Pair pair) const {
  std::map<Devices, std::vector<std::uint64_t>> ids_by_devices;
  for (const Entry& entry : pair) {
    if (entry.devices != 0) ids_by_devices[devices_[entry.devices]].push_back(entry.id);
  }
  if (ids_by_devices.empty()) return;
  json.Key("devices").BeginArray();
  for (const auto& [devices, ids] : ids_by_devices) {
    json.BeginObject().Key("indexes").BeginObject();
    for (const auto& [resource, indexes] : devices) WriteNumbers(json.Key(resource), indexes);
    json.EndObject().Key("tasks").Number(ids.size());
    if (ids_ == Ids::kShown) WriteNumbers(json.Key("task_ids"), ids);
    json.EndObject();
  }
  json.EndArray();
}

void Placements::WriteJson(JsonWriter& json) {
  json.BeginArray();
  for (const Pair pair : Pairs()) {
    json.BeginObject().Key("framework").String(frameworks_[pair[0].framework]);
    json.Key("server").String(servers_[pair[0].server]).Key("tasks").Number(pair.size());
    if (ids_ == Ids::kShown) {
      json.Key("task_ids").BeginArray();
      for (const Entry& entry : pair) json.Number(entry.id);
      json.EndArray();
      WriteCauses(json, pair);
    }
    WriteDevices(json, pair);
    json.EndObject();
  }
  json.EndArray();
}

void Placements::PrintPairs(std::ostream& out, const std::vector<Pair>& pairs,
                            const std::string& heading, bool all) const {
  Table table(
      {"FRAMEWORK", "SERVER", ">" + heading, "IDS", "DEVICE INDEXES", "REVOKED", "STOPPING"}, all);
  for (const Pair pair : pairs) {
    std::map<std::tuple<std::string, bool, Devices>, std::vector<std::uint64_t>> ids_by_row;
    for (const Entry& entry : pair) {
      const v1::Eviction eviction =
          entry.eviction == 0 ? v1::Eviction() : EvictionNumbered(entry.eviction);
      const std::string cause = entry.eviction == 0 ? "" : DescribeEviction(eviction);
      ids_by_row[{cause, IsOwnStop(eviction), devices_[entry.devices]}].push_back(entry.id);
    }
    for (const auto& [row, ids] : ids_by_row) {
      const auto& [cause, is_own_stop, devices] = row;
      table.Add({frameworks_[pair[0].framework], servers_[pair[0].server], Grouped(ids.size()),
                 ids_ == Ids::kShown ? IdRanges(ids) : "", DescribeDevices(devices),
                 is_own_stop ? "" : cause, is_own_stop ? cause : ""});
    }
  }
  table.Print(out);
}

void Placements::PrintFrameworks(std::ostream& out, const std::vector<Pair>& pairs,
                                 const std::string& heading) const {
  struct Total {
    std::uint32_t framework = 0;
    std::size_t tasks = 0;
    std::size_t servers = 0;
  };
  std::vector<Total> totals;
  for (const Pair pair : pairs) {
    const std::uint32_t framework = pair[0].framework;
    if (totals.empty() || totals.back().framework != framework) totals.push_back({framework});
    totals.back().tasks += pair.size();
    ++totals.back().servers;
  }
  std::stable_sort(totals.begin(), totals.end(),
                   [](const Total& a, const Total& b) { return a.tasks > b.tasks; });
  Table table({"FRAMEWORK", ">" + heading, ">SERVERS"}, /*all=*/false);
  for (const Total& total : totals) {
    table.Add({frameworks_[total.framework], Grouped(total.tasks), Grouped(total.servers)});
  }
  table.Print(out);
}

void Placements::PrintTable(std::ostream& out, const std::string& heading, bool all) {
  const std::vector<Pair> pairs = Pairs();
  if (all || pairs.size() <= kMostRows) {
    PrintPairs(out, pairs, heading, all);
  } else {
    PrintFrameworks(out, pairs, heading);
  }
}

std::string IdRanges(const std::vector<std::uint64_t>& ids) {
  std::string text;
  for (std::size_t first = 0, last = 0; first < ids.size(); first = ++last) {
    while (last + 1 < ids.size() && ids[last + 1] == ids[last] + 1) ++last;
    absl::StrAppend(&text, text.empty() ? "" : ",", ids[first]);
    if (last > first) absl::StrAppend(&text, "-", ids[last]);
  }
  return text;
}

std::string DescribeEviction(const v1::Eviction& eviction) {
  // The reason says more than a ground that only a newer service knows.
  const bool has_ground = eviction.ground() != v1::EVICTION_GROUND_UNSPECIFIED &&
                          v1::EvictionGround_IsValid(eviction.ground());
  std::string text = has_ground ? EnumPhrase(*v1::EvictionGround_descriptor(), eviction.ground())
                                : EnumPhrase(*v1::EndReason_descriptor(), eviction.reason());
  if (!eviction.for_framework().empty()) text += ", for " + eviction.for_framework();
  if (eviction.has_deadline_time()) {
    text += absl::FormatTime(", by %H:%M:%S", FromProto(eviction.deadline_time()),
                             absl::LocalTimeZone());
  }
  return text;
}

}  // namespace fairfill::cli
