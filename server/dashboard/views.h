#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <vector>

#include "server/dashboard/explanations.h"
#include "server/dashboard/fairness.h"
#include "server/dashboard/listing.h"
#include "server/dashboard/timeline.h"
#include "server/metrics/gauges.h"

// The JSON that the page reads. Every list is bounded, but for the heat map's entry per server.
namespace fairfill::server::views {

using Json = nlohmann::json;

Json Totals(const FairnessReport& report);
Json Fairness(const FairnessReport& report);
// The last of the points is at `now`.
Json Hour(const std::vector<Timeline::Point>& points, absl::Time now);
Json RecentChanges(History& history);

// With a `filter` of "under" or "over", the queues that are so against their fair share, furthest
// first. With neither that nor a search, the tree, to as many levels as fit on a page.
Json QueuePage(const FairnessReport& report, const Listing& listing, const std::string& filter);

// How many frameworks there are in and below a queue, how many wait, and the worst served of those.
Json Waiting(const FairnessReport& report, const std::string& queue);
// The frameworks for which room is reserved, those that start soonest first.
Json Reserved(const FairnessReport& report);
// The next windows and expected starts, in order of time.
Json CalendarView(Replica& replica, const FairnessReport& report, absl::Time now);
Json FrameworkPage(const FairnessReport& report, const Listing& listing);
// Null if there is none of that name.
Json FrameworkDetail(Replica& replica, const FairnessReport& report, const std::string& name);
// Says why they wait, in the rows of "detail", "waiting" and "frameworks".
void AddExplanations(ExplanationCache& cache, Json& overview);

// The servers' use of a resource, in order of name. An unknown one gives the most stranded.
Json HeatMap(Replica& replica, const FairnessReport& report, const std::string& resource);
// Null if the heat map has no such cell.
Json ServerDetail(Replica& replica, std::size_t index);
// The use of each unit, on one page of the servers that have devices.
Json DevicePage(Replica& replica, std::size_t page);

// One page of a label's domains, with their use of a resource. An unknown label gives the one that
// is likeliest to name racks.
Json DomainPage(Replica& replica, const std::string& label, const std::string& resource,
                std::size_t page);
// The domains in which a framework has tasks, for the labels of its rules and for `label`.
Json DomainsOfFramework(Replica& replica, const std::string& name, const std::string& label);

template <typename Value>
Json OrNull(const std::optional<Value>& value) {
  return value ? Json(*value) : Json();
}

// A list and not an object, since in JavaScript a name such as "constructor" is no safe key.
template <typename Amounts>
Json AmountsOf(const Amounts& amounts) {
  Json list = Json::array();
  for (const auto& [name, amount] : amounts)
    list.push_back({{"name", name}, {"amount", InUnits(amount)}});
  return list;
}

// A page past the last gives the last.
template <typename Item, typename RowOf>
Json PageOf(const std::vector<Item>& items, std::size_t page, std::size_t page_size,
            const RowOf& row_of) {
  page = std::min(page, items.empty() ? 0 : (items.size() - 1) / page_size);
  const std::size_t first = page * page_size;
  Json rows = Json::array();
  for (std::size_t i = first; i < std::min(items.size(), first + page_size); ++i)
    rows.push_back(row_of(items[i]));
  return {{"page", page}, {"first", first}, {"matches", items.size()}, {"rows", std::move(rows)}};
}

}  // namespace fairfill::server::views
