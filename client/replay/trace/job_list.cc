#include "client/replay/trace/job_list.h"

#include <cmath>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "base/text.h"
#include "client/csv/records.h"
#include "client/replay/trace/arrivals.h"
#include "client/replay/trace/job_columns.h"
#include "scheduler_core/model/limits.h"

namespace fairfill::replay {
namespace {

// The errors of these two name no field.
absl::StatusOr<absl::Duration> ReadTimeCell(const csv::Row& row, const JobColumn& column) {
  const std::string_view cell = row.Text(column.place);
  if (cell.empty()) return InvalidField("", "", "is empty");
  // The number before a unit may have a local spelling too, as in "1,5 h".
  const std::string_view unit =
      cell.substr(std::min(cell.find_first_of("dhmswDHMSW"), cell.size()));
  FAIRFILL_ASSIGN_OR_RETURN(const std::string number,
                            row.PlainNumber(csv::Trim(cell.substr(0, cell.size() - unit.size()))));
  return ParseTimeSpan(number + std::string(unit), column.notation);
}

absl::StatusOr<std::int64_t> ReadTasksCell(const csv::Row& row, const JobColumn& column,
                                           const Framework& framework) {
  const std::string_view cell = row.Text(column.place);
  FAIRFILL_ASSIGN_OR_RETURN(const std::string text, row.PlainNumber(cell));
  double tasks = 1;
  const bool number = text.empty() || absl::SimpleAtod(text, &tasks);
  if (!number || tasks != std::floor(tasks) || tasks < 1 || tasks > limits::kTasks) {
    return InvalidField("", cell,
                        absl::StrCat("expected a whole number from 1 to ", limits::kTasks));
  }
  if (tasks < framework.min_tasks) {
    return InvalidField(
        "", cell, absl::StrCat("fewer than the framework's min_tasks, ", framework.min_tasks));
  }
  return static_cast<std::int64_t>(tasks);
}

// Such as 20250602.
bool MayBeDateWithoutSeparators(std::string_view cell) {
  if (cell.size() != std::string_view("YYYYMMDD").size()) return false;
  return ParseDate(std::string(cell).insert(6, "-").insert(4, "-")).has_value();
}

class JobListReader {
 public:
  JobListReader(const std::vector<Framework>& frameworks, importer::Warnings& warnings)
      : frameworks_(frameworks), warnings_(warnings) {
    for (const Framework& framework : frameworks) {
      places_[framework.name] = names_.size();
      names_.push_back(framework.name);
    }
  }

  absl::StatusOr<Trace> Read(std::string_view text, std::string_view file_name) && {
    const csv::HeaderRule rule = {
        .rank = CountJobColumns,
        .accept = [this](const csv::Header& header) -> absl::Status {
          FAIRFILL_ASSIGN_OR_RETURN(columns_, FindJobColumns(header, warnings_));
          return absl::OkStatus();
        },
        .holds_numbers =
            [this](std::size_t place) {
              return place == columns_.arrival.place || place == columns_.duration.place ||
                     place == columns_.tasks.place;
            },
        .leave_out = [this](const csv::Row& row) { return LeaveOut(row); }};
    FAIRFILL_RETURN_IF_ERROR(
        csv::ReadByRule(text, file_name, rule, [this](const csv::Row& row) { return Add(row); }));
    FAIRFILL_ASSIGN_OR_RETURN(const auto arrivals, FinishArrivals(file_name));
    for (std::size_t i = 0; i < arrivals.size(); ++i) trace_.jobs[i].arrival = arrivals[i];
    return std::move(trace_);
  }

 private:
  bool LeaveOut(const csv::Row& row) {
    const std::string_view first = row.FirstText();
    const std::string_view framework = row.Text(columns_.framework.place);
    // A framework may be called "total" or "#a", and so may a job.
    const bool is_job = places_.contains(std::string(framework));
    if (is_job && first == framework) return false;
    const bool looks_like_none = csv::IsTotalLabel(first) || csv::IsCommentedOut(first) ||
                                 (!is_job && csv::IsTotalLabel(framework));
    if (!looks_like_none) return false;
    warnings_.Add(is_job ? "rows that could be totals or comments are read as jobs"
                         : "total rows and comments are passed over",
                  absl::StrCat("line ", row.line()));
    return !is_job;
  }

  absl::Status Add(const csv::Row& row) {
    const std::string name(row.Text(columns_.framework.place));
    const auto place = places_.find(name);
    if (name.empty()) return InvalidField("framework", "", "is empty");
    if (place == places_.end()) {
      return InvalidField("framework", name, "not in the cluster file" + DidYouMean(name, names_));
    }
    FAIRFILL_RETURN_IF_ERROR(Within("arrival", AddArrival(row)));
    const auto duration = ReadTimeCell(row, columns_.duration);
    FAIRFILL_RETURN_IF_ERROR(Within("duration", duration.status()));
    const auto tasks = ReadTasksCell(row, columns_.tasks, frameworks_[place->second]);
    FAIRFILL_RETURN_IF_ERROR(Within("tasks", tasks.status()));
    all_tasks_ += *tasks;
    if (all_tasks_ > limits::kTasks) return OverLimit("tasks", limits::kTasks, "tasks in all");
    trace_.jobs.push_back({.owner = place->second, .duration = *duration, .tasks = *tasks});
    return absl::OkStatus();
  }

  // Bare numbers may be dates, but only if all of them may.
  void NoteReadingsAsDate(const csv::Row& row, std::string_view cell) {
    all_may_be_dates_ = all_may_be_dates_ && MayBeDateWithoutSeparators(cell);
    if (columns_.arrival.notation.unit || serial_dates_.size() < trace_.jobs.size()) return;
    if (const auto date = ParseSerialDate(row.PlainNumber(cell).value_or(""))) {
      serial_dates_.push_back(*date);
    }
  }

  absl::StatusOr<std::vector<absl::Duration>> FinishArrivals(std::string_view file_name) {
    if (trace_.jobs.empty()) return std::vector<absl::Duration>();
    if (serial_dates_.size() == trace_.jobs.size()) {
      if (columns_.arrival.says_date) return std::move(serial_dates_);
      warnings_.Add(
          "arrivals are read as seconds, but may be a spreadsheet's dates; head the column "
          "\"arrival (s)\" or \"arrival date\"",
          file_name);
    } else if (all_may_be_dates_) {
      warnings_.Add(
          "arrivals are read as lengths of time, but may be dates; write such as 2025-06-02",
          file_name);
    }
    return std::move(arrivals_).Finish(file_name);
  }

  absl::Status AddArrival(const csv::Row& row) {
    const std::string_view cell = row.Text(columns_.arrival.place);
    NoteReadingsAsDate(row, cell);
    const absl::StatusOr<absl::Duration> offset = ReadTimeCell(row, columns_.arrival);
    if (offset.ok()) return arrivals_.AddOffset(*offset, cell);
    if (const auto date = ParseDate(cell)) return arrivals_.AddDate(*date, cell, row.line());
    const bool like_a_date = std::count_if(cell.begin(), cell.end(), [](char c) {
                               return c == '/' || c == '-' || c == '.';
                             }) >= 2;
    if (!like_a_date) return offset.status();
    return InvalidField("", cell, "expected a date from 1970 to 2069, such as 2025-06-02 09:30");
  }

  const std::vector<Framework>& frameworks_;
  importer::Warnings& warnings_;
  std::vector<std::string> names_;
  absl::flat_hash_map<std::string, std::size_t> places_;
  JobColumns columns_;
  ArrivalColumn arrivals_;
  bool all_may_be_dates_ = true;
  std::vector<absl::Duration> serial_dates_;  // Up to the first arrival that is none.
  std::int64_t all_tasks_ = 0;
  Trace trace_;
};

}  // namespace

absl::StatusOr<Trace> ReadJobList(std::string_view text, std::string_view file_name,
                                  const std::vector<Framework>& frameworks,
                                  importer::Warnings& warnings) {
  return JobListReader(frameworks, warnings).Read(text, file_name);
}

}  // namespace fairfill::replay
