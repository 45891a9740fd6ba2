#include "client/replay/trace/read_trace.h"

#include <algorithm>

#include "base/errors.h"
#include "client/csv/records.h"
#include "client/replay/trace/gzip.h"
#include "client/replay/trace/job_list.h"
#include "client/replay/trace/sacct.h"
#include "client/replay/trace/swf.h"

namespace fairfill::replay {
namespace {

absl::StatusOr<std::string> TextOf(std::string_view bytes, std::string_view file_name,
                                   const document::Decoding& decoding) {
  for (const std::string_view magic : {"BZh9",
                                       "\xFD"
                                       "7zXZ",
                                       "\x28\xB5\x2F\xFD"}) {
    if (!bytes.starts_with(magic)) continue;
    return InvalidField(file_name, "", "is compressed, but not with gzip; unpack it first");
  }
  if (!IsGzip(bytes)) return document::DecodeFile(bytes, file_name, decoding);
  FAIRFILL_ASSIGN_OR_RETURN(const std::string unpacked,
                            Gunzip(bytes, file_name, kLargestTraceBytes));
  return document::DecodeFile(unpacked, file_name, decoding);
}

absl::StatusOr<Trace> ReadAnyFormat(std::string_view text, std::string_view file_name,
                                    const ClusterSpec& cluster, importer::Warnings& warnings) {
  if (IsSwf(text)) return ReadSwf(text, file_name, cluster, warnings);
  if (IsSacct(text)) return ReadSacct(text, file_name, cluster, warnings);
  constexpr std::size_t kHeadBytes = 65'536;
  if (IsSacct(csv::WithPlainSpaces(text.substr(0, kHeadBytes))))
    return ReadSacct(csv::WithPlainSpaces(text), file_name, cluster, warnings);
  return ReadJobList(text, file_name, cluster.frameworks, warnings);
}

}  // namespace

absl::StatusOr<Trace> ReadTrace(std::string_view bytes, std::string_view file_name,
                                const ClusterSpec& cluster, const document::Decoding& decoding,
                                importer::Warnings& warnings) {
  FAIRFILL_ASSIGN_OR_RETURN(const std::string text, TextOf(bytes, file_name, decoding));
  FAIRFILL_ASSIGN_OR_RETURN(Trace trace, ReadAnyFormat(text, file_name, cluster, warnings));
  if (trace.jobs.empty()) {
    return InvalidField(
        file_name, "",
        trace.left_out_jobs > 0 ? "every job is left out" : "the file lists no jobs");
  }
  std::stable_sort(trace.jobs.begin(), trace.jobs.end(),
                   [](const Job& a, const Job& b) { return a.arrival < b.arrival; });
  return trace;
}

}  // namespace fairfill::replay
