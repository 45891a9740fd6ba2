#pragma once

#include <cstdint>
#include <utility>

#include "scheduler_core/cluster/amounts.h"

namespace fairfill {

__extension__ using Wide = unsigned __int128;

// An exact fraction that is not negative. Over zero it is infinite.
struct Ratio {
  Wide numerator = 0;
  Wide denominator = 1;
};

// Two results of a few floating-point steps that differ by less than this may be equal.
inline constexpr double kRoundingMargin = 1e-12;

inline double ToDouble(Wide value) {
  // The compiler's own 128-bit conversion is a slow library call.
  return value >> 63U == 0 ? static_cast<double>(static_cast<std::int64_t>(value))
                           : static_cast<double>(value);
}

inline double ToDouble(const Ratio& ratio) {
  return ratio.numerator == 0 ? 0 : ToDouble(ratio.numerator) / ToDouble(ratio.denominator);
}

// The high and the low half of a 256-bit product.
inline std::pair<Wide, Wide> FullProduct(Wide a, Wide b) {
  const Wide a_low = static_cast<std::uint64_t>(a);
  const Wide b_low = static_cast<std::uint64_t>(b);
  const Wide low = a_low * b_low;
  const Wide first_middle = (a >> 64U) * b_low + (low >> 64U);
  const Wide second_middle = a_low * (b >> 64U) + static_cast<std::uint64_t>(first_middle);
  return {(a >> 64U) * (b >> 64U) + (first_middle >> 64U) + (second_middle >> 64U),
          (second_middle << 64U) | static_cast<std::uint64_t>(low)};
}

// Below, at or above zero as `a` is below, equal to or above `b`.
inline int Compare(const Ratio& a, const Ratio& b) {
  const auto left = FullProduct(a.numerator, b.denominator);
  const auto right = FullProduct(b.numerator, a.denominator);
  return left < right ? -1 : (right < left ? 1 : 0);
}

// x · cost ÷ φ
inline Ratio Score(std::int64_t tasks, const Ratio& cost, Milli weight) {
  if (tasks == 0) return {};
  return {cost.numerator * static_cast<Wide>(tasks * kMilliPerUnit),
          cost.denominator * static_cast<Wide>(weight)};
}

// The need that is the largest fraction of `room`.
inline const Need& LimitingNeed(const Demand& demand, const Amounts& room) {
  const Need* limiting = demand.data();
  for (const Need* need = limiting + 1; need != demand.data() + demand.size(); ++need) {
    const bool larger = MilliTotal{need->amount} * room[limiting->resource] >
                        MilliTotal{limiting->amount} * room[need->resource];
    limiting = larger ? need : limiting;
  }
  return *limiting;
}

// The greatest of demand ÷ room, over the resources demanded.
inline Ratio LargestFraction(const Demand& demand, const Amounts& room) {
  const Need& need = LimitingNeed(demand, room);
  return {static_cast<Wide>(need.amount), static_cast<Wide>(room[need.resource])};
}

inline Ratio LargestFraction(const Demand& demand, const Totals& room) {
  Ratio largest;
  for (const Need& need : demand) {
    const Ratio fraction = {static_cast<Wide>(need.amount), static_cast<Wide>(room[need.resource])};
    if (Compare(fraction, largest) > 0) largest = fraction;
  }
  return largest;
}

}  // namespace fairfill
