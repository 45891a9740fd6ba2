#include <algorithm>
#include <array>
#include <cmath>

#include "server/dashboard/views.h"

namespace fairfill::server::views {
namespace {

double Rounded(double fraction) { return std::round(fraction * 1000) / 1000; }

}  // namespace

Json Totals(const FairnessReport& report) {
  const Summary& summary = report.summary;
  Json resources = Json::array();
  for (const ResourceTotal& total : summary.resources) {
    resources.push_back({{"name", total.name},
                         {"in_bytes", IsCountedInBytes(total.name)},
                         {"capacity", InUnits(total.capacity)},
                         {"used", InUnits(total.used)},
                         {"unused", InUnits(total.unused)},
                         {"stranded", InUnits(total.stranded)},
                         {"fragmented", InUnits(total.fragmented)}});
  }
  return {{"revision", report.revision},      {"policy", report.policy},
          {"servers", summary.servers},       {"overfull_servers", summary.overfull_servers},
          {"frameworks", summary.frameworks}, {"waiting_frameworks", summary.waiting_frameworks},
          {"tasks", summary.tasks},           {"queues", summary.queues},
          {"resources", std::move(resources)}};
}

Json Fairness(const FairnessReport& report) {
  constexpr double kBandsPerShare = 5;
  std::array<std::int64_t, 10> bands = {};  // The last has no upper end.
  std::array<std::int64_t, 10> short_bands = {};
  const std::vector<Rating> ratings = report.Ratings();
  const Rating* worst = nullptr;
  for (const Rating& rating : ratings) {
    // Nudged, so that the solver's rounding cannot put a framework at its optimum just under it.
    const double band = std::min<double>(rating.ratio * kBandsPerShare + 1e-4, bands.size() - 1);
    ++(rating.is_short ? short_bands : bands)[static_cast<std::size_t>(band)];
    if (rating.is_short && (worst == nullptr || rating.ratio < worst->ratio)) worst = &rating;
  }
  return {
      {"rates_queues", report.RatesQueues()},
      {"served_bands", bands},
      {"short_bands", short_bands},
      {"worst", worst != nullptr ? Json{{"name", worst->name}, {"ratio", worst->ratio}} : Json()},
      {"jain_index", report.summary.jain_index},
      {"optimum_is_current", report.optimum.optimum && report.optimum.revision >= report.revision},
      {"optimum_error", report.optimum.error}};
}

Json Hour(const std::vector<Timeline::Point>& points, absl::Time now) {
  Json hour = {{"use", Json::object()}};
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Timeline::Point& point = points[i];
    hour["time"][i] = absl::ToUnixMillis(now - absl::FromChrono(points.back().time - point.time));
    hour["fraction_served"][i] =
        point.fraction_served ? Json(Rounded(*point.fraction_served)) : Json();
    hour["jain_index"][i] = Rounded(point.jain_index);
    hour["evictions"][i] = point.evictions;
    for (const auto& [resource, use] : point.use) {
      if (points.back().use.contains(resource)) hour["use"][resource][i] = Rounded(use);
    }
  }
  return hour;
}

}  // namespace fairfill::server::views
