#include "server/store/store.h"

#include <zlib.h>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"

namespace fairfill::server {

absl::Status CheckFormatVersion(const std::string& text) {
  int version = 0;
  if (!absl::SimpleAtoi(text, &version) || version < 1)
    return absl::DataLossError("it has no format version");
  if (version > kFormatVersion) {
    return absl::FailedPreconditionError(absl::StrCat("it has the newer format ", version,
                                                      ", and this fairfilld reads up to format ",
                                                      kFormatVersion, "; upgrade fairfilld"));
  }
  return absl::OkStatus();
}

std::uint32_t Checksum(std::string_view bytes) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

}  // namespace fairfill::server
