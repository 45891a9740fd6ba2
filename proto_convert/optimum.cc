#include "proto_convert/optimum.h"

#include <algorithm>
#include <numeric>

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "fairfill/optimum.h"
#include "proto_convert/coefficients.h"
#include "proto_convert/model.h"

namespace fairfill {
namespace {

constexpr std::size_t kFramingBytes = 4;

absl::StatusOr<OptimumOptions> OptionsOf(const v1::OptimumRequest& request) {
  if (!v1::Objective_IsValid(request.objective())) {
    return InvalidField("objective", absl::StrCat(request.objective()), "is not an objective");
  }
  if (!v1::Criterion_IsValid(request.criterion())) {
    return InvalidField("criterion", absl::StrCat(request.criterion()), "is not a criterion");
  }
  OptimumOptions options;
  if (request.objective() != v1::OBJECTIVE_UNSPECIFIED) {
    options.objective = EnumFromProto<Objective>(request.objective());
  }
  if (request.has_alpha()) options.alpha = request.alpha();
  if (request.has_alpha() && options.objective == Objective::kMaxMin) {
    return InvalidField("alpha", "", "does not go with the max-min objective");
  }
  const bool has_criterion = request.criterion() != v1::CRITERION_UNSPECIFIED;
  if (has_criterion) options.criterion = EnumFromProto<OptimumCriterion>(request.criterion());
  if (has_criterion && !request.coefficients().empty()) {
    return InvalidField("criterion", "", "does not go with coefficients");
  }
  if ((has_criterion || !request.coefficients().empty()) &&
      options.objective == Objective::kProportional) {
    return InvalidField(has_criterion ? "criterion" : "coefficients", "",
                        "needs the concave or the max-min objective");
  }
  return options;
}

void AddFrameworks(const ClusterSpec& spec, const Optimum& optimum, const std::string& after,
                   std::size_t bytes, v1::OptimumResponse& response) {
  std::vector<std::size_t> order(spec.frameworks.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
    return spec.frameworks[a].name < spec.frameworks[b].name;
  });
  std::size_t used = 0;
  for (const std::size_t f : order) {
    if (spec.frameworks[f].name <= after) continue;
    if (used > bytes) return response.set_next_page_token(response.frameworks().rbegin()->name());
    v1::FrameworkOptimum& framework = *response.add_frameworks();
    framework.set_name(spec.frameworks[f].name);
    framework.set_tasks(optimum.tasks[f]);
    framework.set_score(optimum.scores[f]);
    used += framework.ByteSizeLong() + kFramingBytes;
  }
}

double ServerPrice(const ServerKind& kind) {
  double price = 0;
  for (const auto& [name, amount] : kind.capacity) {
    price += kind.prices.at(name) * (static_cast<double>(amount) / kMilliPerUnit);
  }
  return std::min(price, 1e300);
}

void AddKinds(const ClusterSpec& spec, const Optimum& optimum, std::size_t bytes,
              v1::OptimumResponse& response) {
  std::vector<std::pair<double, const ServerKind*>> kinds;
  kinds.reserve(optimum.kinds.size());
  for (const ServerKind& kind : optimum.kinds) kinds.emplace_back(ServerPrice(kind), &kind);
  std::stable_sort(kinds.begin(), kinds.end(),
                   [](const auto& a, const auto& b) { return a.first > b.first; });
  std::size_t used = 0;
  for (const auto& [price, kind] : kinds) {
    if (used > bytes) break;
    v1::ServerKind& message = *response.add_kinds();
    message.set_example_server(spec.servers[kind->servers.front()].name);
    message.set_servers(std::ssize(kind->servers));
    ToProto(kind->capacity, message.mutable_capacity());
    for (const auto& [name, unit_price] : kind->prices)
      (*message.mutable_prices())[name] = unit_price;
    message.set_server_price(price);
    used += message.ByteSizeLong() + kFramingBytes;
  }
  response.set_omitted_kinds(std::ssize(kinds) - response.kinds_size());
}

}  // namespace

absl::StatusOr<v1::OptimumResponse> AnswerOptimum(const ClusterSpec& spec,
                                                  const v1::OptimumRequest& request,
                                                  std::size_t reply_bytes,
                                                  std::function<bool()> cancelled) {
  FAIRFILL_ASSIGN_OR_RETURN(OptimumOptions options, OptionsOf(request));
  options.cancelled = std::move(cancelled);
  Coefficients coefficients(spec);
  if (!request.coefficients().empty()) {
    FAIRFILL_RETURN_IF_ERROR(coefficients.Read(request));
    options.coefficient = [&](std::size_t f, std::size_t s) { return coefficients.Find(f, s); };
  }
  const absl::StatusOr<Optimum> optimum = SolveOptimum(spec, options);
  FAIRFILL_RETURN_IF_ERROR(coefficients.missing());
  FAIRFILL_RETURN_IF_ERROR(optimum.status());

  v1::OptimumResponse response;
  response.set_value(optimum->value);
  response.set_bound(optimum->bound);
  response.set_gap(optimum->gap);
  response.set_approximate(optimum->approximate);
  AddFrameworks(spec, *optimum, request.page_token(), reply_bytes / 4 * 3, response);
  AddKinds(spec, *optimum, reply_bytes / 4, response);
  return response;
}

}  // namespace fairfill
