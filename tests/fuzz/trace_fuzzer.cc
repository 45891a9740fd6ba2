// Libraries: fairfill_replay

// Job lists, the Standard Workload Format, sacct and gzip. The content chooses the reader, and each
// has its seeds.

#include <algorithm>

#include "client/replay/trace/read_trace.h"
#include "scheduler_core/model/validate.h"
#include "tests/fuzz/fuzzer.h"

namespace fairfill::test {
namespace {

void CheckTrace(std::string_view bytes) {
  constexpr std::int64_t kCpus = 64;
  const ClusterSpec cluster = {{{.name = "s", .capacity = {{"cpu", kCpus * kMilliPerUnit}}}},
                               {{.name = "a"}, {.name = "gang", .min_tasks = 2}},
                               {{.name = "lab/ana"}, {.name = "x/bo"}, {.name = "y/bo"}}};
  importer::Warnings warnings;
  const absl::StatusOr<replay::Trace> trace = replay::ReadTrace(bytes, "f", cluster, {}, warnings);
  for (const std::string& line : warnings.Lines(3)) FAIRFILL_CHECK(IsPlainText(line));
  if (!trace.ok()) return CheckRefusal(trace.status());

  FAIRFILL_CHECK(!trace->jobs.empty());
  FAIRFILL_CHECK(std::ranges::is_sorted(trace->jobs, {}, &replay::Job::arrival));
  for (const Queue& user : trace->users) FAIRFILL_CHECK(Validate(user).ok());
  for (const replay::Job& job : trace->jobs) {
    FAIRFILL_CHECK(job.owner < (trace->is_log() ? trace->users.size() : cluster.frameworks.size()));
    FAIRFILL_CHECK(job.tasks >= 1 && (job.tasks <= kCpus || !trace->is_log()));
    for (const absl::Duration time : {job.arrival, job.duration, job.expected_runtime}) {
      FAIRFILL_CHECK(time >= absl::ZeroDuration() && time <= replay::kLongestTime);
      FAIRFILL_CHECK(time % absl::Milliseconds(1) == absl::ZeroDuration());
    }
  }
}

}  // namespace
}  // namespace fairfill::test

int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  fairfill::test::CheckTrace(fairfill::test::AsText(data, size));
  return 0;
}
