#include "server/store/store.h"

#include <zlib.h>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "server/logging/log.h"

namespace fairfill::server {

absl::StatusOr<Format> ParseFormat(const std::string& text) {
  Format version = 0;
  if (!absl::SimpleAtoi(text, &version) || version < kOldestFormat)
    return absl::DataLossError("it has no format version");
  if (version > kNewestFormat) {
    return absl::FailedPreconditionError(absl::StrCat("it has the newer format ", version,
                                                      ", and this fairfilld reads up to format ",
                                                      kNewestFormat, "; upgrade fairfilld"));
  }
  return version;
}

void LogFormatRaised(Format format) {
  Log(LogLevel::kWarning, "the store has a newer format now, which earlier releases cannot open",
      {{"format", std::int64_t{format}}});
}

std::uint32_t Checksum(std::string_view bytes) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

}  // namespace fairfill::server
