#include "client/command/parts.h"

#include "absl/strings/str_cat.h"
#include "client/command/shared_options.h"

namespace fairfill::cli {

std::string PartId(const std::string& request_id, int part) {
  constexpr std::size_t kLongestId = 128;
  if (part == 0 || request_id.empty()) return request_id;
  const std::string suffix = absl::StrCat("#part", part + 1);
  if (request_id.size() + suffix.size() <= kLongestId) return request_id + suffix;
  // FNV-1a, because the hash must be the same in every run and release.
  std::uint64_t hash = 0xcbf29ce484222325;
  for (const char c : request_id) hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001b3;
  return absl::StrCat(absl::Hex(hash, absl::kZeroPad16), suffix);
}

absl::Status SetFillOptions(const Arguments& arguments, v1::FillOptions* out) {
  FAIRFILL_ASSIGN_OR_RETURN(const FillOptions options, ReadFillOptions(arguments));
  out->set_policy(options.policy);
  out->set_seed(options.seed);
  if (options.step != 1) out->set_step(options.step);
  return absl::OkStatus();
}

}  // namespace fairfill::cli
