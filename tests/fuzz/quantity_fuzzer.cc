#include <cstdlib>
#include <string>

#include "fairfill/quantity.h"
#include "scheduler_core/model/limits.h"
#include "tests/fuzz/fuzzer.h"

namespace fairfill::test {
namespace {

// The C library is a second opinion on numbers without a unit.
void CheckAgainstStrtold(const std::string& text, Milli down, Milli up) {
  char* end = nullptr;
  const long double thousandths = std::strtold(text.c_str(), &end) * kMilliPerUnit;
  if (end != text.c_str() + text.size()) return;
  const long double slack = thousandths * 1e-15L;
  FAIRFILL_CHECK(down <= thousandths + slack && up >= thousandths - slack);
}

void CheckAmount(std::string_view resource, std::string_view text) {
  const absl::StatusOr<Milli> down = ParseCapacity(resource, text);
  const absl::StatusOr<Milli> up = ParseDemand(resource, text);
  FAIRFILL_CHECK(down.status() == up.status());
  if (!down.ok()) return CheckRefusal(down.status());
  FAIRFILL_CHECK(*down >= 0 && *down <= *up && *up <= *down + 1 && *up <= limits::kQuantity);
  CheckAgainstStrtold(std::string(text), *down, *up);
  for (const Milli amount : {*down, *up}) {
    FAIRFILL_CHECK(ParseCapacity(resource, FormatQuantity(resource, amount)).value() == amount);
    FAIRFILL_CHECK(ParseDemand(resource, FormatDecimal(amount)).value() == amount);
  }
}

void CheckWeight(std::string_view text) {
  const absl::StatusOr<Milli> weight = ParseWeight(text);
  if (!weight.ok()) return CheckRefusal(weight.status());
  FAIRFILL_CHECK(*weight > 0 && *weight <= limits::kWeight);
  FAIRFILL_CHECK(weight == ParseCapacity("cpu", text) && weight == ParseDemand("cpu", text));
}

}  // namespace
}  // namespace fairfill::test

int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view text = fairfill::test::AsText(data, size);
  fairfill::test::CheckAmount("cpu", text);
  fairfill::test::CheckAmount("memory", text);
  fairfill::test::CheckWeight(text);
  return 0;
}
