#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "absl/status/status.h"
#include "base/errors.h"
#include "base/text.h"

// What each target defines. It aborts when a property fails.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size);

namespace fairfill::test {

inline std::string_view AsText(const std::uint8_t* data, std::size_t size) {
  return {reinterpret_cast<const char*>(data), size};
}

// A refusal blames the input, has a reason, and is short and safe to print.
inline void CheckRefusal(const absl::Status& status) {
  constexpr std::size_t kLongestMessage = 1024;
  FAIRFILL_CHECK(absl::IsInvalidArgument(status));
  FAIRFILL_CHECK(!DetailOf(status).reason.empty());
  FAIRFILL_CHECK(!status.message().empty() && status.message().size() <= kLongestMessage);
  FAIRFILL_CHECK(IsPlainText({status.message().data(), status.message().size()}));
}

}  // namespace fairfill::test
