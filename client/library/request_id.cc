#include "client/library/request_id.h"

#include <random>

#include "absl/strings/str_cat.h"
#include "base/stable_hash.h"
#include "fairfill/client.h"

namespace fairfill {

std::string NewRequestId() {
  constexpr int kWords = 4;  // 128 bits.
  std::random_device entropy;
  std::string id;
  for (int i = 0; i < kWords; ++i) absl::StrAppend(&id, absl::Hex(entropy(), absl::kZeroPad8));
  return id;
}

std::string PartId(const std::string& request_id, int part) {
  constexpr std::size_t kLongestId = 128;
  if (part == 0 || request_id.empty()) return request_id;
  const std::string suffix = absl::StrCat("#part", part + 1);
  if (request_id.size() + suffix.size() <= kLongestId) return request_id + suffix;
  return absl::StrCat(absl::Hex(StableHash(request_id), absl::kZeroPad16), suffix);
}

}  // namespace fairfill
