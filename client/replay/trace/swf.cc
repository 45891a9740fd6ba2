#include "client/replay/trace/swf.h"

#include <cmath>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "client/csv/lines.h"
#include "client/replay/trace/log_builder.h"
#include "client/replay/trace/times.h"
#include "cluster_file/document/document.h"

namespace fairfill::replay {
namespace {

constexpr std::size_t kSwfFields = 18;

// The fields of a line without its comment: at most one more than a job has.
std::vector<std::string_view> SwfFields(std::string_view line) {
  line = csv::Trim(line.substr(0, line.find_first_of(";#")));
  std::vector<std::string_view> fields;
  while (!line.empty() && fields.size() <= kSwfFields) {
    fields.push_back(line.substr(0, line.find_first_of(" \t")));
    line = csv::Trim(line.substr(fields.back().size()));
  }
  return fields;
}

// One job's line. Fields count from 1, as in the format's definition.
class SwfRecord {
 public:
  explicit SwfRecord(const std::vector<std::string_view>& fields) : fields_(fields) {}

  absl::StatusOr<std::int64_t> Whole(std::size_t field, std::string_view name) const {
    constexpr double kLargest = 1e15;
    FAIRFILL_ASSIGN_OR_RETURN(const double number, Number(field, name));
    if (number == std::floor(number) && std::abs(number) < kLargest) return std::llround(number);
    return InvalidField(name, fields_[field - 1], "expected a whole number");
  }

  absl::StatusOr<std::optional<absl::Duration>> Time(std::size_t field,
                                                     std::string_view name) const {
    FAIRFILL_ASSIGN_OR_RETURN(const double seconds, Number(field, name));
    if (seconds < 0) return std::nullopt;
    const absl::StatusOr<absl::Duration> time = InRange(absl::Seconds(seconds), fields_[field - 1]);
    if (!time.ok()) return Within(name, time.status());
    return *time;
  }

 private:
  absl::StatusOr<double> Number(std::size_t field, std::string_view name) const {
    const std::string_view text = fields_[field - 1];
    double number = 0;
    if (absl::SimpleAtod({text.data(), text.size()}, &number) && std::isfinite(number))
      return number;
    return InvalidField(name, text, "expected a number");
  }

  const std::vector<std::string_view>& fields_;
};

absl::Status AddSwfJob(const std::vector<std::string_view>& fields, LogBuilder& log) {
  if (fields.size() != kSwfFields) {
    return InvalidField(
        "", "",
        absl::StrCat("a job in the Standard Workload Format has ", kSwfFields,
                     " fields, and this line has ", fields.size() < kSwfFields ? "fewer" : "more"));
  }
  const SwfRecord record(fields);
  // A job that was swapped out has a line for the whole, and one of these for each part of its run.
  FAIRFILL_ASSIGN_OR_RETURN(const std::int64_t status, record.Whole(11, "status"));
  if (status >= 2 && status <= 4) return absl::OkStatus();

  LoggedJob job = {.id = fields[0]};
  FAIRFILL_ASSIGN_OR_RETURN(job.submitted, record.Time(2, "submit time"));
  FAIRFILL_ASSIGN_OR_RETURN(const auto run_time, record.Time(4, "run time"));
  FAIRFILL_ASSIGN_OR_RETURN(job.allocated_processors, record.Whole(5, "allocated processors"));
  FAIRFILL_ASSIGN_OR_RETURN(job.requested_processors, record.Whole(8, "requested processors"));
  FAIRFILL_ASSIGN_OR_RETURN(const auto requested_time, record.Time(9, "requested time"));
  FAIRFILL_ASSIGN_OR_RETURN(const std::int64_t user, record.Whole(12, "user"));
  job.run_time = run_time.value_or(absl::ZeroDuration());
  job.requested_time = requested_time.value_or(absl::ZeroDuration());
  if (user >= 0) job.user = absl::StrCat("user-", user);
  return log.Add(job);
}

}  // namespace

bool IsSwf(std::string_view text) {
  constexpr std::size_t kFewestFields = 5;  // So that a short line gets this format's message.
  for (csv::Lines lines(text); lines.Next();) {
    const std::string_view line = csv::Trim(lines.text());
    if (line.starts_with(';') || line.starts_with('#')) continue;
    const std::string_view data = line.substr(0, line.find(';'));
    return data.find_first_not_of("0123456789.- \t") == std::string_view::npos &&
           SwfFields(data).size() >= kFewestFields;
  }
  return false;
}

absl::StatusOr<Trace> ReadSwf(std::string_view text, std::string_view file_name,
                              const ClusterSpec& cluster, importer::Warnings& warnings) {
  LogBuilder log(cluster, warnings);
  for (csv::Lines lines(text); lines.Next();) {
    const std::vector<std::string_view> fields = SwfFields(lines.text());
    if (fields.empty()) continue;
    FAIRFILL_RETURN_IF_ERROR(document::AtLine(file_name, lines.number(), AddSwfJob(fields, log)));
  }
  return std::move(log).Finish();
}

}  // namespace fairfill::replay
