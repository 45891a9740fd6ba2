#pragma once

#include <algorithm>
#include <chrono>

namespace fairfill::server {

// Other readers wait while the dashboard reads the cluster, and the largest clusters take long to
// read. This token bucket holds one kind of read to a tenth of the time, after a first second.
class ReadBudget {
 public:
  using Clock = std::chrono::steady_clock;

  bool Allows(Clock::time_point now) const { return repaid_at_ - now < kBurst * kRest; }

  void Spend(Clock::time_point start, Clock::time_point end) {
    repaid_at_ = std::max(repaid_at_, start) + (end - start) * kRest;
  }

 private:
  static constexpr std::chrono::seconds kBurst{1};
  static constexpr int kRest = 10;

  Clock::time_point repaid_at_;
};

}  // namespace fairfill::server
