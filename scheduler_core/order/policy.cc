#include "scheduler_core/order/policy.h"

#include <array>

#include "absl/strings/str_join.h"
#include "base/errors.h"
#include "fairfill/scheduler.h"

namespace fairfill {
namespace {

Ratio ShareOfCluster(Basis& basis, ShapeSlot shape, ServerSlot /*server*/) {
  return LargestFraction(basis.DemandOf(shape), basis.totals());
}

Ratio ShareOfTasks(Basis& basis, ShapeSlot shape, ServerSlot /*server*/) {
  return {1, basis.WholeTasks(shape, Basis::Where::kEverywhere)};
}

Ratio ShareOfAllowedTasks(Basis& basis, ShapeSlot shape, ServerSlot /*server*/) {
  return {1, basis.WholeTasks(shape, Basis::Where::kWhereItMayRun)};
}

Ratio ShareOfServer(Basis& basis, ShapeSlot shape, ServerSlot server) {
  return LargestFraction(basis.DemandOf(shape), basis.On(server).amounts());
}

constexpr Criterion kDrf = {ShareOfCluster, false};
constexpr Criterion kTsf = {ShareOfTasks, false};
constexpr Criterion kContainerizedDrf = {ShareOfAllowedTasks, false};
constexpr Criterion kPsDsf = {ShareOfServer, true};

constexpr bool kPlain = false;
constexpr bool kResidual = true;

constexpr auto kPolicies = std::to_array<Policy>({
    {"rps-dsf", kPsDsf, kResidual, ServerChoice::kJoint},
    {"ps-dsf", kPsDsf, kPlain, ServerChoice::kJoint},
    {"rrr-rps-dsf", kPsDsf, kResidual, ServerChoice::kRoundRobin},
    {"rrr-ps-dsf", kPsDsf, kPlain, ServerChoice::kRoundRobin},
    {"drf", kDrf, kPlain, ServerChoice::kRoundRobin},
    {"tsf", kTsf, kPlain, ServerChoice::kRoundRobin},
    {"cdrf", kContainerizedDrf, kPlain, ServerChoice::kRoundRobin},
    {"rdrf", kDrf, kResidual, ServerChoice::kRoundRobin},
    {"rtsf", kTsf, kResidual, ServerChoice::kRoundRobin},
    {"bf-drf", kDrf, kPlain, ServerChoice::kBestFit},
    {"coarse-drf", kDrf, kPlain, ServerChoice::kRoundRobinTakingAll},
    {"guided", kPsDsf, kResidual, ServerChoice::kJoint, /*guided=*/true},
    {"pack", kDrf, kPlain, ServerChoice::kPack},
});

}  // namespace

const Policy& FallbackPolicy() { return kPolicies.front(); }

std::vector<std::string> PolicyNames() {
  std::vector<std::string> names;
  names.reserve(kPolicies.size());
  for (const Policy& policy : kPolicies) names.emplace_back(policy.name);
  return names;
}

absl::StatusOr<const Policy*> FindPolicy(std::string_view name) {
  for (const Policy& policy : kPolicies) {
    if (name == policy.name) return &policy;
  }
  return Error(absl::StatusCode::kInvalidArgument, {"UNKNOWN_POLICY", "policy", std::string(name)},
               "must be one of " + absl::StrJoin(PolicyNames(), ", "));
}

}  // namespace fairfill
