#include "client/replay/trace/read_trace.h"

#include <algorithm>

#include "absl/strings/str_replace.h"
#include "base/errors.h"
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
  // Columns that are copied from a web page are parted by no-break spaces.
  constexpr std::size_t kHeadBytes = 65'536;
  const auto with_plain_spaces = [](std::string_view spaced) {
    return absl::StrReplaceAll(std::string(spaced), {{"\u00A0", " "}});
  };
  if (IsSacct(with_plain_spaces(text.substr(0, kHeadBytes))))
    return ReadSacct(with_plain_spaces(text), file_name, cluster, warnings);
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
