#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <vector>

#include "server/dashboard/fairness.h"
#include "server/dashboard/timeline.h"

// The JSON that the page reads. Every list is bounded, but for the heat map's entry per server.
namespace fairfill::server::views {

using Json = nlohmann::json;

Json Totals(const FairnessReport& report);
Json Hour(const std::vector<Timeline::Point>& points);
Json RecentChanges(History& history);

Json Fairness(const FairnessReport& report);
Json WorstWaiting(Replica& replica, const FairnessReport& report);
// One page of the frameworks whose names contain `search`, in any case.
Json FrameworkPage(Replica& replica, const FairnessReport& report, const std::string& search,
                   std::size_t page);
// Null if there is none of that name.
Json FrameworkDetail(Replica& replica, const FairnessReport& report, const std::string& name);

// The servers' use of a resource, in order of name. An unknown one gives the most stranded.
Json HeatMap(Replica& replica, const FairnessReport& report, const std::string& resource);
// Null if the heat map has no such cell.
Json ServerDetail(Replica& replica, std::size_t index);

inline double InUnits(MilliTotal amount) { return static_cast<double>(amount) / kMilliPerUnit; }

template <typename Value>
Json OrNull(const std::optional<Value>& value) {
  return value ? Json(*value) : Json();
}

}  // namespace fairfill::server::views
