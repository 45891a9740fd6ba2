#pragma once

#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

// How far a server's free room is from the proportions of a demand:
//   Σ |D(r)/D(ρ) − F(r)/F(ρ)|
// D and F are demand and free room as fractions of the cluster's totals, and ρ is where D is
// largest. Every room passed in must fit the demand.
class BestFitDistance {
 public:
  // One for each resource that the cluster has, but ρ.
  struct Term {
    ResourceSlot resource;
    Milli demand;
    double scale;   // Total of ρ ÷ total of this resource.
    double wanted;  // D(r)/D(ρ)
  };

  BestFitDistance(const Cluster& cluster, const Demand& demand);

  ResourceSlot dominant() const { return dominant_.resource; }
  const absl::InlinedVector<Term, 4>& terms() const { return terms_; }

  double Estimate(const Amounts& room) const;

  // These are exact.
  int Compare(const Amounts& a, const Amounts& b) const;
  bool IsZero(const Amounts& room) const;

 private:
  MilliTotal Gap(const Term& term, const Amounts& room) const;

  const Totals& totals_;
  Need dominant_;
  absl::InlinedVector<Term, 4> terms_;
};

}  // namespace fairfill
