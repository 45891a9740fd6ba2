#include "client/replay/trace/sacct.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "client/csv/csv.h"
#include "client/replay/trace/dates.h"
#include "client/replay/trace/log_builder.h"
#include "client/replay/trace/sacct_table.h"
#include "client/replay/trace/times.h"
#include "cluster_file/document/document.h"

namespace fairfill::replay {
namespace {

// One of sacct's fields, in the row that was read last.
class SacctField {
 public:
  SacctField() = default;
  SacctField(std::string heading, const std::vector<std::string>& cells, std::size_t place)
      : heading_(std::move(heading)), cells_(&cells), place_(place) {}

  bool present() const { return cells_ != nullptr; }
  const std::string& heading() const { return heading_; }
  std::string_view text() const { return present() ? std::string_view((*cells_)[place_]) : ""; }

  // In columns, a value that is too wide ends in '+'.
  bool cut_short() const { return text().ends_with('+'); }

  bool known() const {
    constexpr std::array<std::string_view, 7> kNoValue = {
        "", "Unknown", "None", "UNLIMITED", "INVALID", "Partition_Limit", "Partition+"};
    return std::find(kNoValue.begin(), kNoValue.end(), text()) == kNoValue.end();
  }

  absl::StatusOr<std::optional<absl::Duration>> Moment() const {
    if (!known()) return std::nullopt;
    // SLURM_TIME_FORMAT=%s gives seconds since 1970.
    if (text().find_first_not_of("0123456789") == std::string_view::npos) return Span();
    const std::optional<DateReadings> date = ParseDate(text());
    if (date && date->day_first == date->month_first) return date->day_first;
    if (date && date->day_first && date->month_first) {
      return Within(heading_, AmbiguousDate(text(), *date));
    }
    return Unreadable("expected a time such as 2025-06-02T09:30:00; unset SLURM_TIME_FORMAT");
  }

  // Zero if it is not known, here and below.
  absl::StatusOr<absl::Duration> Span() const {
    if (!known()) return absl::ZeroDuration();
    std::string_view value = text();
    // From ten days on, the default width has no room for the seconds: "10-02:30:+".
    constexpr std::size_t kToTheMinute = std::string_view("-02:30").size();
    const std::size_t dash = value.find('-');
    if (cut_short() && dash != std::string_view::npos) value = value.substr(0, dash + kToTheMinute);
    const bool in_minutes = absl::StartsWithIgnoreCase(heading_, "TimelimitR");
    absl::StatusOr<absl::Duration> span = ParseTimeSpan(
        value, {.unit = absl::Seconds(in_minutes ? 60 : 1), .short_clock_unit = absl::Minutes(1)});
    if (span.ok()) return span;
    return cut_short() ? CutShort() : Within(heading_, span.status());
  }

  // A count, or the "cpu=4" in a list of trackable resources.
  absl::StatusOr<std::int64_t> Cpus() const {
    if (!known()) return 0;
    std::string count(text());
    if (absl::EndsWithIgnoreCase(heading_, "TRES")) {
      const std::size_t entry = ("," + count).find(",cpu=");
      if (entry == std::string::npos && !cut_short()) return 0;
      count.erase(0, entry == std::string::npos ? 0 : entry + std::string_view("cpu=").size());
      count = count.substr(0, count.find(','));
    }
    // A spreadsheet may have made "64.0" of it.
    if (double cpus = 0; absl::SimpleAtod(count, &cpus) && cpus >= 0 && cpus <= INT32_MAX &&
                         cpus == std::floor(cpus)) {
      return static_cast<std::int64_t>(cpus);
    }
    return Unreadable("expected a number of CPUs");
  }

  absl::Status CutShort() const {
    return InvalidField(heading_, text(), "is cut short by its column; run sacct with -P");
  }

 private:
  absl::Status Unreadable(std::string_view cause) const {
    return cut_short() ? CutShort() : InvalidField(heading_, text(), cause);
  }

  std::string heading_;
  const std::vector<std::string>* cells_ = nullptr;
  std::size_t place_ = 0;
};

class SacctReader {
 public:
  SacctReader(SacctTable table, const ClusterSpec& cluster, importer::Warnings& warnings)
      : table_(std::move(table)),
        warnings_(warnings),
        log_(cluster, warnings),
        unused_headings_(table_.headings()) {}

  absl::StatusOr<Trace> Read(std::string_view file_name) && {
    const absl::Status status = ReadRows();
    if (!status.ok()) return document::AtLine(file_name, table_.line(), status);
    return std::move(log_).Finish();
  }

 private:
  absl::Status ReadRows() {
    FAIRFILL_RETURN_IF_ERROR(FindFields());
    for (;;) {
      FAIRFILL_ASSIGN_OR_RETURN(const bool more, table_.Next(cells_));
      if (!more) return absl::OkStatus();
      if (csv::IsTotalLabel(id_.text()) || csv::IsCommentedOut(id_.text())) {
        warnings_.Add("total rows and comments are passed over",
                      absl::StrCat("line ", table_.line()));
        continue;
      }
      FAIRFILL_ASSIGN_OR_RETURN(const bool is_step, IsStep());
      if (!is_step && !IsRepeat()) FAIRFILL_RETURN_IF_ERROR(AddJob());
    }
  }

  // The first of these that the table has.
  SacctField Take(std::initializer_list<const char*> names) {
    for (const char* name : names) {
      for (std::size_t place = 0; place < unused_headings_.size(); ++place) {
        if (!absl::EqualsIgnoreCase(unused_headings_[place], name)) continue;
        return {std::exchange(unused_headings_[place], ""), cells_, place};
      }
    }
    return {};
  }

  absl::Status FindFields() {
    id_ = Take({"JobID", "JobIDRaw"});
    user_ = Take({"User", "UID"});
    if (!user_.present()) account_ = Take({"Account"});
    state_ = Take({"State"});
    submit_ = Take({"Submit", "Eligible"});
    start_ = Take({"Start"});
    end_ = Take({"End"});
    elapsed_ = Take({"ElapsedRaw", "Elapsed"});
    time_limit_ = Take({"Timelimit", "TimelimitRaw", "TimelimitR"});  // A column cuts its heading.
    requested_ = Take({"ReqCPUS", "ReqTRES"});
    allocated_ = Take({"AllocCPUS", "NCPUS", "AllocTRES"});
    const std::array<std::pair<const char*, bool>, 4> needs = {{
        {"Submit", submit_.present()},
        {"Elapsed", elapsed_.present() || (start_.present() && end_.present())},
        {"AllocCPUS", requested_.present() || allocated_.present()},
        {"JobID", id_.present() || user_.present()},
    }};
    for (const auto& [name, met] : needs) {
      if (met) continue;
      return InvalidField(name, "",
                          "no such column; run sacct -P "
                          "--format=JobID,User,Submit,Elapsed,Timelimit,ReqCPUS,AllocCPUS,State");
    }
    for (const std::string& heading : unused_headings_) {
      if (!heading.empty()) warnings_.Add("columns are ignored", heading);
    }
    if (!user_.present() && !account_.present()) {
      warnings_.Add("all jobs share one queue, for want of a column", "User");
    }
    return absl::OkStatus();
  }

  // A step, such as 17.batch or 17_3.0, runs in its job's allocation. It has no user.
  absl::StatusOr<bool> IsStep() const {
    if (id_.text().find('.') != std::string_view::npos) return true;
    if (id_.present() && !id_.cut_short()) return false;
    if (!user_.present()) return id_.CutShort();
    return user_.text().empty();
  }

  // Outputs for adjoining periods both list the jobs that span the boundary. A job that was
  // requeued has another submit time, and counts again.
  bool IsRepeat() {
    if (!id_.known() || id_.cut_short()) return false;
    std::string run = std::string(id_.text()) + '|' + std::string(submit_.text()) + '|' +
                      std::string(start_.text());
    if (seen_runs_.insert(std::move(run)).second) return false;
    warnings_.Add("jobs that are listed twice count once", id_.text());
    return true;
  }

  absl::StatusOr<absl::Duration> RunTime() const {
    if (start_.present() && !start_.known()) return absl::ZeroDuration();
    const bool has_ends = start_.known() && end_.known();
    // Elapsed comes first, since local times jump when the clocks change.
    if (elapsed_.known() && !(elapsed_.cut_short() && has_ends)) return elapsed_.Span();
    FAIRFILL_ASSIGN_OR_RETURN(const auto start, start_.Moment());
    FAIRFILL_ASSIGN_OR_RETURN(const auto end, end_.Moment());
    return start && end ? *end - *start : absl::ZeroDuration();
  }

  absl::Status AddJob() {
    const std::string id =
        id_.known() ? std::string(id_.text()) : absl::StrCat("line ", table_.line());
    const SacctField& owner = user_.present() ? user_ : account_;
    LoggedJob job = {.id = id, .user = std::string(owner.text())};
    FAIRFILL_ASSIGN_OR_RETURN(job.submitted, submit_.Moment());
    FAIRFILL_ASSIGN_OR_RETURN(job.run_time, RunTime());
    FAIRFILL_ASSIGN_OR_RETURN(job.requested_time, time_limit_.Span());
    FAIRFILL_ASSIGN_OR_RETURN(job.requested_processors, requested_.Cpus());
    if (job.requested_processors == 0) {
      FAIRFILL_ASSIGN_OR_RETURN(job.allocated_processors, allocated_.Cpus());
    }
    if (owner.cut_short()) {
      warnings_.Add("names are cut short, and may stand for several users", job.user);
    }
    const bool still_ran = state_.text() == "RUNNING" || (end_.present() && !end_.known());
    if (still_ran && job.run_time > absl::ZeroDuration()) {
      warnings_.Add("jobs that had not ended run for as long as they had", id);
    }
    return log_.Add(job);
  }

  SacctTable table_;
  importer::Warnings& warnings_;
  LogBuilder log_;
  std::vector<std::string> unused_headings_;  // Those that a field has taken are empty.
  std::vector<std::string> cells_;
  SacctField id_, user_, account_, state_, submit_, start_, end_, elapsed_, time_limit_;
  SacctField requested_, allocated_;
  absl::flat_hash_set<std::string> seen_runs_;
};

}  // namespace

bool IsSacct(std::string_view text) { return SacctTable::Find(text).has_value(); }

absl::StatusOr<Trace> ReadSacct(std::string_view text, std::string_view file_name,
                                const ClusterSpec& cluster, importer::Warnings& warnings) {
  std::optional<SacctTable> table = SacctTable::Find(text);
  if (!table) return InvalidField(file_name, "", "has no header of sacct's");
  return SacctReader(*std::move(table), cluster, warnings).Read(file_name);
}

}  // namespace fairfill::replay
