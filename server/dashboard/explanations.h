#pragma once

#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "server/dashboard/read_budget.h"
#include "server/pipeline/replica.h"

namespace fairfill::server {

using Explanations = std::map<std::string, Explanation, std::less<>>;  // By framework.

// Why the frameworks on viewers' screens wait. Each answer looks at every server and at every
// framework that waits, so on a large cluster they are renewed in turn. Thread-safe.
class ExplanationCache {
 public:
  explicit ExplanationCache(Replica& replica) : replica_(replica) {}

  // Leaves out those that are gone, or whose first turn is yet to come. Earlier names go first.
  Explanations Of(std::vector<std::string> frameworks);

 private:
  struct Kept {
    ReadBudget::Clock::time_point time;
    Explanation explanation;
  };

  void Renew(const std::string& framework);

  Replica& replica_;
  std::mutex mutex_;
  ReadBudget budget_;
  std::map<std::string, Kept, std::less<>> kept_;
};

}  // namespace fairfill::server
