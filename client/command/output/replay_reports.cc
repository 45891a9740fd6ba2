#include "client/command/output/replay_reports.h"

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "base/text.h"
#include "client/command/output/table.h"
#include "client/command/output/units.h"

namespace fairfill::cli {
namespace {

using replay::Outcome;
using replay::Period;
using replay::Report;

void WriteDistribution(JsonWriter& json, const replay::Distribution& distribution) {
  json.BeginObject()
      .Key("mean")
      .Number(distribution.mean)
      .Key("median")
      .Number(distribution.median);
  json.Key("p95").Number(distribution.p95).Key("max").Number(distribution.max).EndObject();
}

void WriteFields(JsonWriter& json, const Outcome& outcome) {
  json.Key("finished_tasks").Number(outcome.finished_tasks);
  json.Key("unfinished_tasks").Number(outcome.unfinished_tasks);
  json.Key("evicted_tasks").Number(outcome.evictions);
  json.Key("lost_seconds").Number(outcome.lost_seconds);
  WriteDistribution(json.Key("wait_seconds"), outcome.wait);
  WriteDistribution(json.Key("job_seconds"), outcome.job_time);
  WriteDistribution(json.Key("job_wait_seconds"), outcome.job_wait);
  WriteDistribution(json.Key("bounded_slowdown"), outcome.bounded_slowdown);
}

void WriteOutcomes(JsonWriter& json, const std::map<std::string, Outcome>& outcomes) {
  json.BeginArray();
  for (const auto& [name, outcome] : outcomes) {
    WriteFields(json.BeginObject().Key("name").String(name), outcome);
    json.EndObject();
  }
  json.EndArray();
}

void WriteFractions(JsonWriter& json, const std::map<std::string, double>& fractions) {
  json.BeginObject();
  for (const auto& [resource, fraction] : fractions) json.Key(resource).Number(fraction);
  json.EndObject();
}

void WriteFields(JsonWriter& json, const Period& period) {
  json.Key("running_tasks").Number(period.running_tasks);
  json.Key("waiting_tasks").Number(period.waiting_tasks);
  json.Key("contended").Number(period.contended).Key("jain_index").Number(period.jain_index);
  WriteFractions(json.Key("utilization"), period.utilization);
  WriteFractions(json.Key("fragmented"), period.fragmented);
}

// Without jobs there is no percentage, and the key is left out.
void WritePercent(JsonWriter& json, const char* key, std::int64_t jobs, std::int64_t of) {
  if (of > 0) json.Key(key).Number(100 * static_cast<double>(jobs) / static_cast<double>(of));
}

void WriteLocality(JsonWriter& json, const replay::Locality& locality) {
  json.BeginObject().Key("multi_server_jobs").Number(locality.multi_server_jobs);
  WriteDistribution(json.Key("multi_server_wait_seconds"), locality.multi_server_wait);
  json.Key("levels").BeginArray();
  for (const replay::Locality::Level& level : locality.levels) {
    json.BeginObject().Key("label").String(level.label);
    WritePercent(json, "percent_in_fewest_domains", level.jobs_in_fewest_domains,
                 locality.multi_server_jobs);
    json.EndObject();
  }
  json.EndArray().Key("one_server_jobs").Number(locality.one_server_jobs);
  WritePercent(json, "percent_on_one_server", locality.jobs_on_one_server,
               locality.one_server_jobs);
  json.EndObject();
}

void PrintLocality(std::ostream& out, const std::vector<Report>& reports, bool all) {
  if (reports.empty() || reports.front().locality.levels.empty()) return;
  std::vector<std::string> headings = {"POLICY", ">MULTI-SERVER JOBS", ">THEIR WAIT"};
  for (const replay::Locality::Level& level : reports.front().locality.levels)
    headings.push_back(">IN FEWEST: " + Printable(level.label));
  headings.insert(headings.end(), {">SMALLER GANGS", ">ON ONE SERVER"});
  Table table(headings, all);
  for (const Report& report : reports) table.Add(LocalityCells(report));
  table.Print(out);
}

void WriteExpectedStarts(JsonWriter& json, const replay::StartForecasts& starts) {
  json.BeginObject().Key("reservations").Number(starts.reservations);
  json.Key("forecasts").Number(starts.forecasts).Key("kept").Number(starts.kept);
  WriteDistribution(json.Key("early_seconds"), starts.early);
  WriteDistribution(json.Key("late_seconds"), starts.late);
  json.EndObject();
}

void PrintExpectedStarts(std::ostream& out, const std::vector<Report>& reports, bool all) {
  Table table({"POLICY", ">RESERVATIONS", ">EXPECTED STARTS", ">KEPT", ">MEDIAN EARLY",
               ">MEDIAN LATE", ">P95 LATE"},
              all);
  for (const Report& report : reports) {
    const replay::StartForecasts& starts = report.expected_starts;
    if (starts.forecasts == 0) continue;
    table.Add({report.policy, Grouped(starts.reservations), Grouped(starts.forecasts),
               Percent(static_cast<double>(starts.kept) / static_cast<double>(starts.forecasts)),
               HumanSeconds(starts.early.median), HumanSeconds(starts.late.median),
               HumanSeconds(starts.late.p95)});
  }
  table.Print(out);
}

std::string Fairness(const Period& period) {
  return period.contended > 0 ? absl::StrFormat("%.3f", period.jain_index) : "-";
}

std::string Percentages(const std::map<std::string, double>& fractions) {
  return absl::StrJoin(fractions, " ", [](std::string* out, const auto& entry) {
    absl::StrAppendFormat(out, "%s=%.0f%%", entry.first, 100 * entry.second);
  });
}

// Empty for zero, so that the table drops a column that says nothing.
std::string IfAny(std::int64_t count) { return count == 0 ? "" : Grouped(count); }

std::string Slowdown(const Outcome& outcome) {
  return absl::StrFormat("%.1f", outcome.bounded_slowdown.mean);
}

void PrintOutcomes(std::ostream& out, const char* heading,
                   const std::map<std::string, Outcome>& outcomes, bool all) {
  Table table({heading, ">TASKS", ">MEAN JOB", ">JOB WAIT", ">SLOWDOWN", ">MEAN WAIT", ">P95 WAIT",
               ">MAX WAIT", ">EVICTED", ">UNFINISHED"},
              all);
  for (const auto& [name, outcome] : outcomes) {
    table.Add({name, Grouped(outcome.finished_tasks), HumanSeconds(outcome.job_time.mean),
               HumanSeconds(outcome.job_wait.mean), Slowdown(outcome),
               HumanSeconds(outcome.wait.mean), HumanSeconds(outcome.wait.p95),
               HumanSeconds(outcome.wait.max), IfAny(outcome.evictions),
               IfAny(outcome.unfinished_tasks)});
  }
  table.Print(out);
}

void PrintDetails(std::ostream& out, const Report& report, bool all) {
  out << "\nWith " << report.policy << ":\n";
  PrintOutcomes(out, "QUEUE", report.queues, all);
  PrintOutcomes(out, "FRAMEWORK", report.frameworks, all);
  Table timeline({">FROM", ">RUNNING", ">WAITING", ">JAIN", "USE", "FRAGMENTED"}, all);
  for (const Period& period : report.timeline) {
    timeline.Add({HumanSeconds(period.start_seconds), absl::StrFormat("%.1f", period.running_tasks),
                  absl::StrFormat("%.1f", period.waiting_tasks), Fairness(period),
                  Percentages(period.utilization), Percentages(period.fragmented)});
  }
  timeline.Print(out);
}

}  // namespace

std::vector<std::string> LocalityCells(const Report& report) {
  const replay::Locality& locality = report.locality;
  const auto part = [](std::int64_t jobs, std::int64_t of) {
    return of > 0 ? Percent(static_cast<double>(jobs) / static_cast<double>(of)) : "-";
  };
  const std::int64_t jobs = locality.multi_server_jobs;
  std::vector<std::string> cells = {report.policy, Grouped(jobs),
                                    jobs > 0 ? HumanSeconds(locality.multi_server_wait.mean) : "-"};
  for (const replay::Locality::Level& level : locality.levels)
    cells.push_back(part(level.jobs_in_fewest_domains, jobs));
  cells.push_back(Grouped(locality.one_server_jobs));
  cells.push_back(part(locality.jobs_on_one_server, locality.one_server_jobs));
  return cells;
}

void WriteReports(JsonWriter& json, const std::vector<Report>& reports) {
  json.BeginArray();
  for (const Report& report : reports) {
    json.BeginObject().Key("policy").String(report.policy);
    json.Key("execution_seconds").Number(report.execution_seconds);
    WriteFields(json, report.total);
    WriteFields(json, report.overall);
    if (!report.locality.levels.empty()) WriteLocality(json.Key("topology"), report.locality);
    if (report.widest_jobs.least_tasks > 0) {
      json.Key("widest_jobs")
          .BeginObject()
          .Key("least_tasks")
          .Number(report.widest_jobs.least_tasks);
      WriteDistribution(json.Key("job_wait_seconds"), report.widest_jobs.job_wait);
      json.EndObject();
    }
    WriteExpectedStarts(json.Key("expected_starts"), report.expected_starts);
    WriteOutcomes(json.Key("frameworks"), report.frameworks);
    WriteOutcomes(json.Key("queues"), report.queues);
    json.Key("timeline").BeginArray();
    for (const Period& period : report.timeline) {
      WriteFields(json.BeginObject().Key("start_seconds").Number(period.start_seconds), period);
      json.EndObject();
    }
    json.EndArray().EndObject();
  }
  json.EndArray();
}

void PrintReports(std::ostream& out, const std::vector<Report>& reports, bool all) {
  Table table({"POLICY", ">TOTAL TIME", ">MEAN JOB", ">JOB WAIT", ">SLOWDOWN", ">MEAN WAIT",
               ">P95 WAIT", ">JAIN", ">EVICTED", ">UNFINISHED", "USE", "FRAGMENTED"},
              all);
  bool unfinished = false;
  for (const Report& report : reports) {
    const Outcome& total = report.total;
    table.Add({report.policy, HumanSeconds(report.execution_seconds),
               HumanSeconds(total.job_time.mean), HumanSeconds(total.job_wait.mean),
               Slowdown(total), HumanSeconds(total.wait.mean), HumanSeconds(total.wait.p95),
               Fairness(report.overall), Grouped(total.evictions), IfAny(total.unfinished_tasks),
               Percentages(report.overall.utilization), Percentages(report.overall.fragmented)});
    unfinished |= total.unfinished_tasks > 0;
  }
  table.Print(out);
  if (unfinished) out << "\nUnfinished tasks never fitted. The times leave them out.\n";
  PrintLocality(out, reports, all);
  PrintExpectedStarts(out, reports, all);
  if (!all && reports.size() > 1) return;
  for (const Report& report : reports) PrintDetails(out, report, all);
}

}  // namespace fairfill::cli
