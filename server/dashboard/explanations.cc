#include "server/dashboard/explanations.h"

#include <algorithm>
#include <set>

#include "absl/time/clock.h"

namespace fairfill::server {

// Each takes the replica's lock anew, so that other readers get a turn.
void ExplanationCache::Renew(const std::string& framework) {
  replica_.Read([&](const Replica::View& view) {
    const FrameworkSlot slot = view.cluster().frameworks().Find(framework);
    if (slot == kNoSlot) {
      kept_.erase(framework);
      return;
    }
    const auto start = ReadBudget::Clock::now();
    kept_[framework] = {start, view.reporter.Explain(slot, absl::Now())};
    budget_.Spend(start, ReadBudget::Clock::now());
  });
}

Explanations ExplanationCache::Of(std::vector<std::string> frameworks) {
  using Clock = ReadBudget::Clock;
  constexpr std::chrono::minutes kLongestKept(2);
  std::set<std::string> seen;
  std::erase_if(frameworks, [&](const std::string& name) { return !seen.insert(name).second; });

  const std::lock_guard lock(mutex_);
  std::erase_if(kept_, [now = Clock::now(), kLongestKept](const auto& entry) {
    return now - entry.second.time > kLongestKept;
  });
  std::ranges::stable_sort(frameworks, {}, [&](const std::string& name) {
    const auto kept = kept_.find(name);
    return kept == kept_.end() ? Clock::time_point::min() : kept->second.time;
  });
  Explanations explanations;
  for (const std::string& name : frameworks) {
    if (budget_.Allows(Clock::now())) Renew(name);
    if (const auto kept = kept_.find(name); kept != kept_.end())
      explanations[name] = kept->second.explanation;
  }
  return explanations;
}

}  // namespace fairfill::server
