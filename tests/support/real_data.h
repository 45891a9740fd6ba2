#pragma once

#include <optional>
#include <string>

namespace fairfill::test {

// The path of a file of real cluster data, which is not part of this repository. It is looked for
// in $FAIRFILL_TEST_DATA, or else ../shared/data. If it is absent the test is marked as skipped,
// or as failed when CI=true, and must return.
std::optional<std::string> RealDataPath(const std::string& name);

}  // namespace fairfill::test
