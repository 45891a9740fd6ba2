#include "client/library/request_id.h"

#include <random>

#include "absl/strings/str_cat.h"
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
  // FNV-1a, because the hash must be the same in every run and release.
  std::uint64_t hash = 0xcbf29ce484222325;
  for (const char c : request_id) hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001b3;
  return absl::StrCat(absl::Hex(hash, absl::kZeroPad16), suffix);
}

}  // namespace fairfill
