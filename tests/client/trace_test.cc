#include <gmock/gmock.h>
#define ZLIB_CONST
#include <zlib.h>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "client/replay/trace/gzip.h"
#include "client/replay/trace/read_trace.h"

namespace fairfill::replay {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::StartsWith;

// Each job as "OWNER +ARRIVAL TASKSxDURATION/ESTIMATE" and then each warning, or else the error.
// Arrivals count from the first.
std::string TraceText(const std::string& bytes, const std::vector<Queue>& queues = {}) {
  const ClusterSpec cluster = {
      {{.name = "s", .capacity = {{"cpu", 8'500}}},
       {.name = "down", .capacity = {{"cpu", 8'000}}, .state = ServerState::kCordoned}},
      {{.name = "web"}, {.name = "gang", .min_tasks = 4}, {.name = "sum"}},
      queues};
  importer::Warnings warnings;
  const absl::StatusOr<Trace> trace = ReadTrace(bytes, "f", cluster, {}, warnings);
  if (!trace.ok()) return std::string(trace.status().message());
  std::vector<std::string> lines;
  for (const Job& job : trace->jobs) {
    std::string& line = lines.emplace_back(absl::StrCat(
        trace->is_log() ? trace->users[job.owner].name : cluster.frameworks[job.owner].name, " +",
        absl::FormatDuration(job.arrival - trace->jobs[0].arrival), " ", job.tasks, "x",
        absl::FormatDuration(job.duration)));
    if (job.expected_runtime > absl::ZeroDuration()) {
      absl::StrAppend(&line, "/", absl::FormatDuration(job.expected_runtime));
    }
  }
  for (const std::string& warning : warnings.Lines(9)) lines.push_back(warning);
  return absl::StrJoin(lines, "; ");
}

std::string JobRows(const std::string& rows) {
  return TraceText("framework,arrival,duration,tasks\n" + rows);
}

using TextPairs = std::vector<std::pair<std::string, std::string>>;

TEST(JobListTest, SortsByArrival) {
  EXPECT_EQ(JobRows("web,1:30:00,1h 30m\ngang,0.3,90 s,4.0\nweb,1e3,0,2"),
            "gang +0 4x1m30s; web +16m39.7s 2x0; web +1h29m59.7s 1x1h30m");
}

TEST(JobListTest, ReadsDurationsInAnyNotation) {
  for (const auto& [written, read] : TextPairs{{"1-02:00:00", "26h"},
                                               {"1-02:30", "26h30m"},
                                               {"1-2", "26h"},
                                               {"2d", "48h"},
                                               {"1d2h", "26h"},
                                               {"1w", "168h"},
                                               {"1.5 Hours", "1h30m"},
                                               {"1,5 h", "1h30m"},
                                               {"1 hr, 5 mins", "1h5m"},
                                               {"250ms", "250ms"},
                                               {"1 day, 2:00:00", "26h"},
                                               {"0 days 00:00:01.500000", "1.5s"},
                                               {"PT1H30M", "1h30m"},
                                               {"P1DT2H", "26h"},
                                               {"100:00:00", "100h"},
                                               {"1e-3", "1ms"}}) {
    EXPECT_EQ(JobRows("web,0,\"" + written + "\""), "web +0 1x" + read) << written;
  }
}

TEST(JobListTest, OneColumnShowsTheDecimalMarkOfAnother) {
  EXPECT_EQ(TraceText("framework\tarrival\tduration\nweb\t0\t3.600\nweb\t1,5 h\t1"),
            "web +0 1x1h; web +1h30m 1x1s");
}

TEST(JobListTest, ReadsDatesAsArrivals) {
  for (const auto& [first, second] :
       TextPairs{{"2025-06-02T09:00:00Z", "2025-06-03T11:30:00+02:00"},
                 {"2025-06-02 09:00:00 UTC", "2025-06-03 04:30:00 -0500"},
                 {"2025-06-02", "2025-06-03 00:30"},
                 {"2025/6/2 9:00", "2025/6/3 9:30:00.000"},
                 {"02.06.2025 09:00", "03.06.2025 09:30"},
                 {"12/06/2025 09:00", "13/06/2025 09:30"},
                 {"6/12/2025 11:45 AM", "6/13/2025 12:15:00 PM"},
                 {"2 Jun 2025 21:00", "June 3, 2025, 9:30 PM"}}) {
    EXPECT_EQ(JobRows(absl::StrCat("web,\"", first, "\",1\nweb,\"", second, "\",1")),
              "web +0 1x1s; web +24h30m 1x1s")
        << first;
  }
  // Within one day it does not matter which day that is.
  EXPECT_EQ(JobRows("web,2/6/2025 9:00,1\nweb,2/6/2025 9:30,1"), "web +0 1x1s; web +30m 1x1s");
}

TEST(JobListTest, ReadsASpreadsheetsDatesOnlyWhereTheHeadingSaysDate) {
  const auto under = [](const std::string& heading, const std::string& second) {
    return TraceText("framework;" + heading + ";duration\nweb;45123,5;1\nweb;" + second + ";1");
  };
  EXPECT_EQ(under("Submit date", "45124,5208333333"), "web +0 1x1s; web +24h30m 1x1s");
  EXPECT_THAT(under("arrival", "45124"),
              StartsWith("web +0 1x1s; web +500ms 1x1s; arrivals are read as seconds, but may be a "
                         "spreadsheet's dates"));
  EXPECT_EQ(under("arrival (s)", "45124"), "web +0 1x1s; web +500ms 1x1s");
  for (const char* heading : {"arrival", "arrival date"}) {
    EXPECT_EQ(under(heading, "81123,5"), "web +0 1x1s; web +10h 1x1s") << heading;
  }
}

TEST(JobListTest, ReadsUnitsAndOtherSpellingsInHeadings) {
  for (const auto& [header, row] :
       TextPairs{{"Framework,Arrival (s),Duration (s),num_tasks", "120,5400"},
                 {"framework,arrival_ms,duration_min,Task Count", "120000,90"},
                 {"App,Submit time [min],Run time in hours,# tasks", "2,1.5"},
                 {"frameworkName,arrivalSeconds,durationMinutes,nTasks", "120,90"},
                 {"framework,Arrival (mm:ss),Duration (h:mm),No. of tasks", "2:00,1:30"},
                 {"framework,arrival (h),duration (h),instances", "2m,90m"}}) {
    EXPECT_EQ(TraceText(absl::StrCat(header, "\nweb,0,0,1\nweb,", row, ",5")),
              "web +0 1x0; web +2m 5x1h30m")
        << header;
  }
}

TEST(JobListTest, NamesWhatItIgnores) {
  EXPECT_EQ(TraceText("duration,framework,arrival\n1,web,0\n1,Total"),
            "web +0 1x1s; total rows and comments are passed over: line 3");
  EXPECT_EQ(TraceText("job,framework,arrival,duration,runtime,,Cores\nj,web,0,1,2,3,4"),
            "web +0 1x1s; columns are ignored: Cores, column 6, runtime");
  EXPECT_EQ(JobRows("web,0,1\n#web,0,2\nsum,0,3\nTotal,,4"),
            "web +0 1x1s; sum +0 1x3s; total rows and comments are passed over: line 3, line 5");
  EXPECT_EQ(TraceText("job,framework,arrival,duration\ntotal,web,0,1\nTotal,,,1"),
            "web +0 1x1s; rows that could be totals or comments are read as jobs: line 2; "
            "total rows and comments are passed over: line 3");
}

TEST(JobListTest, NamesBothReadings) {
  EXPECT_THAT(JobRows("web,0,1:30"), HasSubstr("1h30m or 1m30s"));
  EXPECT_THAT(JobRows("web,2/2/2025,1\nweb,2/6/2025,1"),
              AllOf(StartsWith("f:3: arrival"), HasSubstr("02 June 2025 or 06 February 2025")));
  EXPECT_THAT(JobRows("web,13/6/2025,1\nweb,6/13/2025,1"), HasSubstr("day first, and others"));
  EXPECT_THAT(JobRows("web,2025-06-02T09:00Z,1\nweb,2025-06-02T10:00,1"),
              HasSubstr("in UTC or in local time"));
  EXPECT_THAT(JobRows("web,20250602,1\nweb,20250603,1"),
              HasSubstr("read as lengths of time, but may be dates"));
  EXPECT_EQ(JobRows("web,20250602,1\nweb,20250642,1"), "web +0 1x1s; web +40s 1x1s");
  EXPECT_THAT(JobRows("web,2025-06-02,1\nweb,30,1"), HasSubstr("either dates or times"));
  EXPECT_THAT(TraceText("framework,arrival,runtime,elapsed\nweb,0,1,2"),
              HasSubstr("\"runtime\" or \"elapsed\""));
}

TEST(JobListTest, NamesTheColumnAtFault) {
  for (const auto& [row, column] : TextPairs{{"wbe,0,1", "framework"},
                                             {"web,-1,1", "arrival"},
                                             {"web,1:30,1", "arrival"},
                                             {"web,2025-02-30,1", "arrival"},
                                             {"web,6/2/25,1", "arrival"},
                                             {"web,0,", "duration"},
                                             {"web,0,nan", "duration"},
                                             {"web,0,inf", "duration"},
                                             {"web,0,P1M", "duration"},
                                             {"web,0,1h30", "duration"},
                                             {"web,0,10-30", "duration"},
                                             {"web,0,2025-06-02", "duration"},
                                             {"web,0,1,0", "tasks"},
                                             {"web,0,1,1.5", "tasks"},
                                             {"web,0,1,1e30", "tasks"},
                                             {"gang,0,1,3", "tasks"}}) {
    EXPECT_THAT(JobRows(row), StartsWith("f:2: " + column)) << row;
  }
  EXPECT_THAT(JobRows(""), HasSubstr("no jobs"));
  EXPECT_THAT(TraceText("1|ana|01:00\n"), HasSubstr("sacct's output with its header"));
  EXPECT_THAT(TraceText("framework,arrival,duration,taks\n"), HasSubstr("did you mean \"tasks\""));
  EXPECT_THAT(TraceText("framework,arrival,duration (ticks)\n"), HasSubstr("no such column"));
}

constexpr const char* kSwfLog = R"(; Version: 2.2
 1  50 9 100 4 -1.5 -1  2  600 -1 1  7 1 -1 -1 -1 -1 -1
 2  20 9 100 4 -1   -1 -1   60 -1 0  3 1 -1 -1 -1 -1 -1
 2  20 9  40 4 -1   -1 -1   60 -1 2  3 1 -1 -1 -1 -1 -1
 3  60 9   0 1 -1   -1  1   60 -1 5  3 1 -1 -1 -1 -1 -1
 4  60 9  10 9 -1   -1  9   60 -1 1  3 1 -1 -1 -1 -1 -1

 5  80 9 1.5 8 -1   -1  8   -1 -1 1 -1 1 -1 -1 -1 -1 -1
)";

TEST(SwfTest, FollowsTheRulesForLogs) {
  EXPECT_EQ(TraceText(kSwfLog),
            "user-3 +0 4x1m/1m; user-7 +30s 2x1m40s/10m; unknown +1m 8x1.5s; "
            "jobs with more CPUs than the cluster are left out: job 4; "
            "jobs with no run time are left out: job 3");
}

TEST(SwfTest, FindsAUsersQueueInTheClusterFile) {
  EXPECT_THAT(TraceText(kSwfLog, {{.name = "lab/user-3"}}), StartsWith("lab/user-3 +0"));
  EXPECT_THAT(TraceText(kSwfLog, {{.name = "a/user-3"}, {.name = "b/user-3"}}),
              HasSubstr("a/user-3 or b/user-3"));
}

TEST(SwfTest, NamesTheLineAtFault) {
  EXPECT_THAT(TraceText(kSwfLog + std::string("6 90 9 10 1 -1 -1 1 6")),
              AllOf(StartsWith("f:9: "), HasSubstr("18 fields")));
  EXPECT_THAT(TraceText(kSwfLog + std::string("6 90 9 x 1 -1 -1 1 6 -1 1 1 1 -1 -1 -1 -1 -1")),
              StartsWith("f:9: run time"));
  EXPECT_THAT(TraceText("6 90 9 0 1 -1 -1 1 6 -1 1 1 1 -1 -1 -1 -1 -1"),
              HasSubstr("every job is left out"));
}

std::string Gzipped(const std::string& text) {
  z_stream stream = {};
  deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, MAX_WBITS + 16, 8, Z_DEFAULT_STRATEGY);
  std::string packed(deflateBound(&stream, text.size()), '\0');
  stream.next_in = reinterpret_cast<const Bytef*>(text.data());
  stream.avail_in = text.size();
  stream.next_out = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_out = packed.size();
  deflate(&stream, Z_FINISH);
  packed.resize(stream.total_out);
  deflateEnd(&stream);
  return packed;
}

TEST(GzipTest, ReadsOneFileOrSeveralJoined) {
  const std::string log = kSwfLog;
  EXPECT_EQ(TraceText(Gzipped(log)), TraceText(log));
  EXPECT_EQ(TraceText(Gzipped(log.substr(0, 99)) + Gzipped(log.substr(99)) + std::string(9, '\0')),
            TraceText(log));
}

TEST(GzipTest, RefusesWhatIsDamagedOrTooLarge) {
  std::string packed = Gzipped(kSwfLog);
  EXPECT_THAT(TraceText(packed.substr(0, packed.size() - 1)), HasSubstr("cut short"));
  EXPECT_THAT(TraceText(packed + "more"), HasSubstr("damaged"));
  packed[packed.size() - 5] ^= 1;
  EXPECT_THAT(TraceText(packed), HasSubstr("damaged"));
  const std::string spaces = Gzipped(std::string(200'000, ' '));
  EXPECT_TRUE(Gunzip(spaces, "f", 200'000).ok());
  EXPECT_EQ(DetailOf(Gunzip(spaces + spaces, "f", 399'999).status()).reason, "LIMIT_EXCEEDED");
  EXPECT_THAT(TraceText("BZh91AY"), HasSubstr("not with gzip"));
}

TEST(SacctTest, ReadsStepsArraysAndJobsThatNeverRan) {
  EXPECT_EQ(
      TraceText(R"(JobID|JobName|User|Submit|Start|End|Elapsed|Timelimit|ReqCPUS|AllocCPUS|State
10|a|b "c|ana|2025-06-02T09:00:00|2025-06-02T09:10:00|2025-06-03T11:10:20|1-02:00:20|1-02:00:00|2|4|TIMEOUT
10.batch|batch||2025-06-02T09:10:00|2025-06-02T09:10:00|2025-06-03T11:10:20|1-02:00:20||2|4|CANCELLED
11_1|x|bo|2025-06-02T09:01:00|2025-06-02T09:10:00|2025-06-02T09:15:00|00:05:00|UNLIMITED|1|1|CANCELLED by 7
11_1.0|x||2025-06-02T09:10:00|2025-06-02T09:10:00|2025-06-02T09:15:00|00:05:00||1|1|CANCELLED
11_2|x|bo|2025-06-02T09:01:00|2025-06-02T09:15:00|Unknown|00:02:00|Partition_Limit|1|1|RUNNING
11_[3-9%2]|x|bo|2025-06-02T09:01:00|Unknown|Unknown|00:00:00|10:00|1|0|PENDING
12|x|bo|2025-06-02T09:02:00|None|2025-06-02T09:03:00|00:00:00|00:10:00|1|0|CANCELLED by 7
13+1|x|ana|2025-06-02T09:03:00|2025-06-02T09:03:00|2025-06-02T09:04:00|01:00|10:00|0|3|FAILED
)"),
      "ana +0 2x26h/26h; bo +1m 1x5m; bo +1m 1x2m; ana +3m 3x1m/10m; "
      "columns are ignored: JobName; "
      "jobs that had not ended run for as long as they had: 11_2; "
      "jobs with no run time are left out: job 11_[3-9%2], job 12");
}

TEST(SacctTest, ReadsColumnsThatCutTheirValuesShort) {
  EXPECT_EQ(TraceText(R"($ sacct -a -o JobID,User,Submit,Elapsed,Timelimit,NCPUS
JobID             User              Submit    Elapsed  Timelimit      NCPUS 
------------ --------- ------------------- ---------- ---------- ---------- 
12345678_100       ana 2025-06-02T09:00:00 10-02:30:+ 14-00:00:+          2 
12345678_10+           2025-06-02T09:00:00 10-02:30:+                     2 
12345678_10+ alexande+ 2025-06-02T09:00:05   00:00:30 Partition+          1
)"),
            "ana +0 2x242h30m/336h; alexande+ +5s 1x30s; "
            "names are cut short, and may stand for several users: alexande+");
}

TEST(SacctTest, ReadsColumnsPartedByNoBreakSpaces) {
  const std::string columns = R"(JobID   User              Submit    Elapsed NCPUS
------- ---- ------------------- ---------- -----
1        ana 2025-06-02T09:00:00   00:00:30     2
)";
  EXPECT_EQ(TraceText(absl::StrReplaceAll(columns, {{" ", "\u00A0"}})), "ana +0 2x30s");
}

TEST(SacctTest, ReadsOtherFieldsAndDelimiters) {
  for (const char* text : {
           "JobIDRaw|User|Submit|ElapsedRaw|TimelimitRaw|AllocTRES|\n"
           "1|ana|1748854800|90|5|billing=9,cpu=2,mem=4G|\n",
           "User,Submit,Start,End,Timelimit,ReqTRES\n"
           "ana,2025-06-02 09:00,2025-06-02 09:00,2025-06-02 09:01:30,0:05:00,\"cpu=2,node=1\"\n"
           ",2025-06-02 09:00,2025-06-02 09:00,2025-06-02 09:01:30\n",
           "\"User\"|\"Submit\"|\"Elapsed\"|\"Timelimit\"|\"NCPUS\"\n"
           "\"ana\"|\"2025-06-02T09:00:00\"|\"01:30\"|\"05:00\"|\"2.0\"\n",
           "JobID;Account;Eligible;Elapsed;Timelimit;NCPUS\r\n"
           "1;ana;2025-06-02T09:00:00;00:01:30;00:05:00;2\r\n",
       }) {
    EXPECT_EQ(TraceText(text), "ana +0 2x1m30s/5m") << text;
  }
}

TEST(SacctTest, CountsAJobOnceInJoinedOutputs) {
  const std::string output = "JobID|User|Submit|Elapsed|NCPUS\n1|ana|2025-06-02T09:00:00|01:00|1\n";
  EXPECT_EQ(TraceText(output + output + "1|ana|2025-06-02T09:05:00|02:00|1"),
            "ana +0 1x1m; ana +5m 1x2m; jobs that are listed twice count once: 1");
}

TEST(SacctTest, PassesOverATotal) {
  EXPECT_EQ(TraceText("JobID|User|Submit|Elapsed|NCPUS\n1|ana|60|01:00|1\nTotal|||01:00|1"),
            "ana +0 1x1m; total rows and comments are passed over: line 3");
}

TEST(SacctTest, SaysHowToRunSacctInstead) {
  const std::string header = "JobID|User|Submit|Elapsed|NCPUS\n";
  for (const auto& [text, advice] : TextPairs{
           {"JobID|JobName|Partition|Account|AllocCPUS|State|ExitCode\n", "--format=JobID,User"},
           {header + "1|ana|09:00:00|01:00|1", "unset SLURM_TIME_FORMAT"},
           {header + "1|ana|2/6/2025 9:00|01:00|1", "02 June 2025 or 06 February 2025"},
           {header + "1|ana|2025-06-02T09:00:00|01:00", "fewer cells"},
           {header + "1|a|b|2025-06-02T09:00:00|01:00|1", "more cells"},
           {"JobID Submit Elapsed AllocTRES\n----- ------ ------- ---------\n"
            "1         10   01:00 billing=+",
            "cut short"},
           {"JobID Submit Elapsed NCPUS\n----- ------ ------- -----\n1234567 10 01:00 1",
            "not under their headings"}}) {
    EXPECT_THAT(TraceText(text), HasSubstr(advice));
  }
}

}  // namespace
}  // namespace fairfill::replay
