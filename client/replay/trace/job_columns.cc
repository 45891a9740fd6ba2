#include "client/replay/trace/job_columns.h"

#include <algorithm>
#include <array>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "base/errors.h"
#include "base/text.h"
#include "base/word_list.h"

namespace fairfill::replay {
namespace {

struct ColumnKind {
  const char* name;
  JobColumn JobColumns::*column;
  bool required;
  bool holds_times;
  const char* spellings;  // In lower case and without punctuation, with spaces between.
};

constexpr std::array<ColumnKind, 4> kColumnKinds = {{
    {"framework", &JobColumns::framework, true, false,
     "framework frameworkname app application user tenant team"},
    {"arrival", &JobColumns::arrival, true, true,
     "arrival arrivaltime arrivaldate arrived arrivedat submit submittime submitdate submitted "
     "submittedat submission submissiontime created createdat creationtime timestamp"},
    {"duration", &JobColumns::duration, true, true,
     "duration taskduration jobduration runtime runningtime executiontime exectime elapsed "
     "elapsedtime"},
    {"tasks", &JobColumns::tasks, false, false,
     "tasks numtasks ntasks nrtasks nbtasks numtask numoftasks nooftasks numberoftasks taskcount "
     "taskscount tasknum tasksnum totaltasks tasksperjob count instances numinstances "
     "instancecount instancenum replicas"},
}};

// "run", "time" and "s" for "RunTime (s)". A '#' is the word "num".
std::vector<std::string> HeadingWords(std::string heading) {
  absl::StrReplaceAll({{"\u00A0", " "}, {"\uFF08", "("}, {"\uFF09", ")"}}, &heading);
  std::vector<std::string> words;
  char previous = ' ';
  const auto in_word = [](char c) { return absl::ascii_isalnum(c) || c == ':' || (c & 0x80) != 0; };
  for (const char c : heading) {
    if (c == '#') words.emplace_back("num");
    if (in_word(c)) {
      if (!in_word(previous) || (absl::ascii_islower(previous) && absl::ascii_isupper(c))) {
        words.emplace_back();
      }
      words.back() += absl::ascii_tolower(c);
    }
    previous = c;
  }
  return words;
}

// Takes words such as "in", "minutes" and "utc" off the end of a heading.
TimeNotation TakeNotation(std::vector<std::string>& words) {
  TimeNotation notation;
  for (; words.size() > 1; words.pop_back()) {
    const std::string& word = words.back();
    if (const std::optional<absl::Duration> unit = TimeUnit(word); unit && !notation.unit) {
      notation.unit = unit;
    } else if (word == "h:mm" || word == "hh:mm") {
      notation.short_clock_unit = absl::Hours(1);
    } else if (word == "m:ss" || word == "mm:ss") {
      notation.short_clock_unit = absl::Minutes(1);
    } else if (!IsOneOf(word, "in utc unix epoch h:mm:ss hh:mm:ss")) {
      break;
    }
  }
  return notation;
}

// The columns that could be of this kind. Its own name, as it stands, beats other spellings.
std::vector<JobColumn> Candidates(const csv::Header& header, const ColumnKind& kind) {
  constexpr std::size_t kLongestHeading = 100;
  std::vector<JobColumn> exact;
  std::vector<JobColumn> others;
  for (std::size_t place = 0; place < header.names.size(); ++place) {
    if (header.headings[place].size() > kLongestHeading) continue;
    std::vector<std::string> words = HeadingWords(header.headings[place]);
    const TimeNotation notation = kind.holds_times ? TakeNotation(words) : TimeNotation();
    const std::string spelling = absl::StrJoin(words, "");
    const JobColumn column = {place, notation, spelling.ends_with("date")};
    if (header.names[place] == kind.name) {
      exact.push_back(column);
    } else if (IsOneOf(spelling, kind.spellings)) {
      others.push_back(column);
    }
  }
  return exact.empty() ? others : exact;
}

}  // namespace

std::size_t CountJobColumns(const csv::Header& header) {
  return std::count_if(kColumnKinds.begin(), kColumnKinds.end(), [&](const ColumnKind& kind) {
    return kind.required && !Candidates(header, kind).empty();
  });
}

absl::StatusOr<JobColumns> FindJobColumns(const csv::Header& header, importer::Warnings& warnings) {
  if (header.names.empty()) {
    return InvalidField("", "",
                        "expected a header row that names framework, arrival and duration, "
                        "a log in the Standard Workload Format, or sacct's output with its header");
  }
  JobColumns columns;
  std::vector<bool> used(header.names.size());
  std::vector<std::string> absent;
  for (const ColumnKind& kind : kColumnKinds) {
    const std::vector<JobColumn> found = Candidates(header, kind);
    if (found.size() > 1) {
      return InvalidField(
          kind.name, "",
          absl::StrCat("could be the column \"", Printable(header.headings[found[0].place]),
                       "\" or \"", Printable(header.headings[found[1].place]),
                       "\"; give only the right one the heading ", kind.name));
    }
    if (found.empty()) {
      absent.emplace_back(kind.name);
    } else {
      columns.*kind.column = found[0];
      used[found[0].place] = true;
    }
  }
  for (std::size_t place = 0; place < used.size(); ++place) {
    // "job" is the format's own column for a job's name.
    if (used[place] || header.names[place] == "job") continue;
    const std::string slip = DidYouMean(header.names[place], absent);
    if (!slip.empty()) return InvalidField(header.names[place], "", "unknown column" + slip);
    const std::string& heading = header.headings[place];
    warnings.Add("columns are ignored",
                 heading.empty() ? absl::StrCat("column ", place + 1) : heading);
  }
  for (const ColumnKind& kind : kColumnKinds) {
    if (!kind.required || (columns.*kind.column).place != std::string::npos) continue;
    return InvalidField(kind.name, "",
                        "no such column; a header row must name framework, arrival, duration");
  }
  return columns;
}

}  // namespace fairfill::replay
