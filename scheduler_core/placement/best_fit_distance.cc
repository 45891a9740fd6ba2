#include "scheduler_core/placement/best_fit_distance.h"

#include <boost/multiprecision/cpp_int.hpp>
#include <cmath>

#include "scheduler_core/order/ratio.h"

namespace fairfill {

BestFitDistance::BestFitDistance(const Cluster& cluster, const Demand& demand)
    : totals_(cluster.total_capacity()), dominant_(demand[0]) {
  const auto fraction = [&](const Need& need) {
    return Ratio{static_cast<Wide>(need.amount), static_cast<Wide>(totals_[need.resource])};
  };
  Amounts dense(totals_.size());
  for (const Need& need : demand) {
    dense[need.resource] = need.amount;
    if (fairfill::Compare(fraction(need), fraction(dominant_)) > 0) dominant_ = need;
  }
  for (ResourceSlot r = 0; r < totals_.size(); ++r) {
    if (r == dominant() || totals_[r] == 0) continue;
    const double scale = ToDouble(totals_[dominant()]) / ToDouble(totals_[r]);
    terms_.push_back({r, dense[r], scale, scale * ToDouble(dense[r]) / ToDouble(dominant_.amount)});
  }
}

double BestFitDistance::Estimate(const Amounts& room) const {
  const double per_dominant = 1 / static_cast<double>(room[dominant()]);
  double distance = 0;
  for (const Term& term : terms_) {
    const auto free = static_cast<double>(room[term.resource]);
    distance += std::abs(term.wanted - term.scale * free * per_dominant);
  }
  return distance;
}

// |d(r) f(ρ) − f(r) d(ρ)|
MilliTotal BestFitDistance::Gap(const Term& term, const Amounts& room) const {
  const MilliTotal gap = MilliTotal{term.demand} * room[dominant()] -
                         MilliTotal{room[term.resource]} * dominant_.amount;
  return gap < 0 ? -gap : gap;
}

bool BestFitDistance::IsZero(const Amounts& room) const {
  return std::all_of(terms_.begin(), terms_.end(),
                     [&](const Term& term) { return Gap(term, room) == 0; });
}

// Up to a common factor, a distance is Σ Gap(r) ÷ (total(r) · f(ρ)).
// Inlined into the flattened searches, its big numbers would take GCC minutes to compile.
[[gnu::noinline]] int BestFitDistance::Compare(const Amounts& a, const Amounts& b) const {
  const bool same_proportions = std::all_of(terms_.begin(), terms_.end(), [&](const Term& term) {
    return MilliTotal{a[term.resource]} * b[dominant()] ==
           MilliTotal{b[term.resource]} * a[dominant()];
  });
  if (same_proportions) return 0;

  using Big = boost::multiprecision::cpp_int;
  Big numerator = 0;
  Big denominator = 1;
  for (const Term& term : terms_) {
    const Big difference = Big(Gap(term, a)) * b[dominant()] - Big(Gap(term, b)) * a[dominant()];
    numerator = numerator * Big(totals_[term.resource]) + difference * denominator;
    denominator *= Big(totals_[term.resource]);
  }
  return numerator.sign();
}

}  // namespace fairfill
