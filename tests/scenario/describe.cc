#include "tests/scenario/describe.h"

#include <algorithm>
#include <array>
#include <map>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"

namespace fairfill::test {
namespace {

using absl::StrCat;

constexpr std::array kEndReasons = {"released",  "removed",           "lease expired",
                                    "fairness",  "full reallocation", "drain",
                                    "over-full", "constraint",        "consolidation"};
constexpr std::array kStuckReasons = {"no room", "not preemptible", "min_runtime"};
constexpr std::array kVerdicts = {"satisfied", "fits now", "cannot fit now", "can never fit",
                                  "held by policy"};
constexpr std::array kObstacles = {"can take a task", "not listed", "selector",
                                   "taint",           "too small",  "inactive",
                                   "max_per_server",  "full",       "reserved"};

constexpr std::array kGrounds = {"", "guarantee", "share", "queue priority", "job priority"};

std::string Why(EndReason reason, const std::string& receiver, EvictionGround ground) {
  return StrCat(" (",
                ground == EvictionGround::kNone ? kEndReasons.at(static_cast<int>(reason))
                                                : kGrounds.at(static_cast<int>(ground)),
                receiver.empty() ? "" : ", for ", receiver, ")");
}

std::string Describe(const Devices& devices) {
  std::string text;
  for (const auto& [name, indexes] : devices)
    text += StrCat(" ", name, "=", absl::StrJoin(indexes, ","));
  return text;
}

std::string Describe(const Reservation& reservation) {
  return StrCat(reservation.kind == ReservationKind::kHandover ? "promise " : "hold ",
                reservation.framework, " on ", reservation.server, " = ", reservation.tasks);
}

// What happened, and to which task if to any.
std::pair<std::string, TaskId> Describe(const Change& change, absl::Time now) {
  if (const auto* grant = std::get_if<TaskGranted>(&change)) {
    return {StrCat("grant ", grant->framework, " on ", grant->server, Describe(grant->devices)),
            grant->id};
  }
  if (const auto* end = std::get_if<TaskEnded>(&change)) {
    return {StrCat("end ", end->framework, " on ", end->server,
                   Why(end->reason, end->for_framework, end->ground)),
            end->id};
  }
  if (const auto* mark = std::get_if<TaskMarked>(&change)) {
    const Task& task = *mark->task;
    if (!task.eviction) return {StrCat("spare ", task.framework, " on ", task.server), task.id};
    return {StrCat("mark ", task.framework, " on ", task.server, " to end in ",
                   absl::FormatDuration(task.eviction->deadline - now),
                   Why(task.eviction->reason, task.eviction->for_framework, task.eviction->ground)),
            task.id};
  }
  if (const auto* put = std::get_if<ReservationPut>(&change))
    return {Describe(put->reservation), 0};
  if (const auto* update = std::get_if<TaskUpdated>(&change))
    return {StrCat("give ", update->task->framework, Describe(update->task->devices)),
            update->task->id};
  if (const auto* removed = std::get_if<FrameworkRemoved>(&change))
    return {StrCat("remove ", removed->name), 0};
  if (const auto* lease = std::get_if<LeaseChanged>(&change)) {
    return {StrCat("lease of ", lease->framework, lease->expired ? " expired" : " renewed"), 0};
  }
  return {};
}

}  // namespace

std::string Describe(const Plan& plan) {
  std::vector<std::pair<std::string, std::vector<TaskId>>> lines;
  for (const Change& change : plan.changes) {
    const std::pair<std::string, TaskId> what = Describe(change, plan.time);
    if (what.first.empty()) continue;
    auto line = std::find_if(lines.begin(), lines.end(),
                             [&](const auto& seen) { return seen.first == what.first; });
    if (line == lines.end()) line = lines.insert(line, {what.first, {}});
    if (what.second != 0) line->second.push_back(what.second);
  }
  std::string text;
  for (const auto& [what, ids] : lines)
    text += StrCat(what, ids.empty() ? "" : ": ", absl::StrJoin(ids, " "), "\n");
  for (const StuckTasks& stuck : plan.stuck) {
    text += StrCat("stuck ", stuck.tasks, " of ", stuck.framework, " on ", stuck.server, " (",
                   kStuckReasons.at(static_cast<int>(stuck.reason)), ")\n");
  }
  return plan.eviction_limit_reached ? text + "eviction limit reached\n" : text;
}

std::string Describe(const Explanation& explanation, absl::Time now) {
  std::string text = StrCat(kVerdicts.at(static_cast<int>(explanation.verdict)), "\n");
  for (const ObstacleCount& count : explanation.obstacles) {
    text += StrCat(count.servers, " ", kObstacles.at(static_cast<int>(count.obstacle)), "\n");
  }
  for (const Shortage& shortage : explanation.shortages) {
    text += StrCat(shortage.resource, ": ", shortage.too_small_servers, " too small, ",
                   shortage.full_servers, " full\n");
  }
  if (explanation.expected_start_time)
    text +=
        StrCat("expected in ", absl::FormatDuration(*explanation.expected_start_time - now), "\n");
  for (const std::string& advice : explanation.advice) text += advice + "\n";
  return text;
}

std::string DescribeState(const Scheduler& scheduler) {
  std::string text;
  for (const ServerStatus& status : scheduler.ListServers()) {
    std::map<std::string, int> tasks;
    for (const Task& task : scheduler.ListTasks({}, status.server->name)) ++tasks[task.framework];
    text +=
        StrCat(status.server->name, status.overfull ? " (over-full): " : ": ",
               tasks.empty() ? "empty" : absl::StrJoin(tasks, " ", absl::PairFormatter("=")), "\n");
  }
  for (const Reservation& reservation : scheduler.ListReservations())
    text += Describe(reservation) + "\n";
  return text;
}

}  // namespace fairfill::test
