#include "client/replay/jobs.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "base/errors.h"
#include "base/text.h"
#include "client/csv/csv.h"
#include "scheduler_core/model/limits.h"

namespace fairfill::replay {
namespace {

// Long enough for arrivals in seconds since 1970.
constexpr absl::Duration kLongestTime = absl::Hours(24 * 365 * 100);

// H:MM:SS, as a spreadsheet shows a duration.
std::optional<absl::Duration> ReadClock(const std::string& text) {
  const std::vector<std::string> parts = absl::StrSplit(text, ':');
  unsigned hours = 0;
  unsigned minutes = 0;
  double seconds = 0;
  const bool valid = parts.size() == 3 && absl::SimpleAtoi(parts[0], &hours) &&
                     absl::SimpleAtoi(parts[1], &minutes) && absl::SimpleAtod(parts[2], &seconds) &&
                     minutes < 60 && seconds >= 0 && seconds < 60;
  if (!valid) return std::nullopt;
  return absl::Hours(hours) + absl::Minutes(minutes) + absl::Seconds(seconds);
}

absl::StatusOr<absl::Duration> ReadTime(const csv::Row& row, std::string_view column) {
  FAIRFILL_ASSIGN_OR_RETURN(std::string text, row.Number(column));
  if (text.empty()) return InvalidField(column, "", "is empty");
  std::optional<absl::Duration> time = ReadClock(text);
  if (double seconds = 0; absl::SimpleAtod(text, &seconds) && std::isfinite(seconds)) {
    time = absl::Seconds(seconds);
  }
  absl::StrReplaceAll({{" h", "h"}, {" m", "m"}, {" s", "s"}, {"h ", "h"}, {"m ", "m"}}, &text);
  if (absl::Duration with_units; absl::ParseDuration(text, &with_units)) time = with_units;
  if (!time) {
    return InvalidField(column, row.Text(column),
                        "expected seconds, or a time such as 90s, 1h30m or 1:30:00");
  }
  if (*time < absl::ZeroDuration() || *time > kLongestTime) {
    return InvalidField(column, row.Text(column), "must be between 0 and 100 years");
  }
  return absl::Trunc(*time + absl::Microseconds(500), absl::Milliseconds(1));
}

absl::StatusOr<std::int64_t> ReadTasks(const csv::Row& row, const Framework& framework) {
  FAIRFILL_ASSIGN_OR_RETURN(const std::string text, row.Number("tasks"));
  double tasks = 1;
  const bool number = text.empty() || absl::SimpleAtod(text, &tasks);
  if (!number || tasks != std::floor(tasks) || tasks < 1 || tasks > limits::kTasks) {
    return InvalidField("tasks", row.Text("tasks"),
                        absl::StrCat("expected a whole number from 1 to ", limits::kTasks));
  }
  if (tasks < framework.min_tasks) {
    return InvalidField(
        "tasks", row.Text("tasks"),
        absl::StrCat("fewer than the framework's min_tasks, ", framework.min_tasks));
  }
  return static_cast<std::int64_t>(tasks);
}

absl::Status UnknownFramework(std::string_view name, const std::vector<std::string>& names) {
  if (name.empty()) return InvalidField("framework", "", "is empty");
  if (!IsPlainText(name)) return InvalidField("framework", name, "not plain text; save as UTF-8");
  return InvalidField("framework", name, "not in the cluster file" + DidYouMean(name, names));
}

}  // namespace

absl::StatusOr<std::vector<Job>> ParseJobs(std::string_view bytes, std::string_view file_name,
                                           const std::vector<Framework>& frameworks) {
  std::vector<std::string> names;
  absl::flat_hash_map<std::string, std::size_t> places;
  for (const Framework& framework : frameworks) {
    places[framework.name] = names.size();
    names.push_back(framework.name);
  }
  std::vector<Job> jobs;
  std::int64_t tasks = 0;
  const auto add = [&](const csv::Row& row) -> absl::Status {
    const auto place = places.find(std::string(row.Text("framework")));
    if (place == places.end()) return UnknownFramework(row.Text("framework"), names);
    Job job = {.framework = place->second};
    FAIRFILL_ASSIGN_OR_RETURN(job.arrival, ReadTime(row, "arrival"));
    FAIRFILL_ASSIGN_OR_RETURN(job.duration, ReadTime(row, "duration"));
    FAIRFILL_ASSIGN_OR_RETURN(job.tasks, ReadTasks(row, frameworks[job.framework]));
    tasks += job.tasks;
    if (tasks > limits::kTasks) return OverLimit("tasks", limits::kTasks, "tasks in all");
    jobs.push_back(job);
    return absl::OkStatus();
  };
  FAIRFILL_RETURN_IF_ERROR(
      csv::Read(bytes, file_name, {{"framework", "arrival", "duration"}, {"tasks"}}, add));
  if (jobs.empty()) return InvalidField(file_name, "", "the file lists no jobs");
  std::stable_sort(jobs.begin(), jobs.end(),
                   [](const Job& a, const Job& b) { return a.arrival < b.arrival; });
  return jobs;
}

}  // namespace fairfill::replay
