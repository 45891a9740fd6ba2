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

}  // namespace fairfill
