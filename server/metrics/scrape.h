#pragma once

#include <optional>
#include <string>

#include "server/api/api.h"
#include "server/metrics/activity.h"

namespace fairfill::server {

// How many servers, frameworks and queues get series of their own.
struct SeriesCaps {
  std::size_t servers = 1000;
  std::size_t frameworks = 2000;
  std::optional<std::size_t> queues;  // Absent: as many as frameworks.
};

// All metrics in Prometheus' text format, the cluster's as of one revision.
std::string Scrape(const Backend& backend, const Activity& activity, const SeriesCaps& caps);

}  // namespace fairfill::server
