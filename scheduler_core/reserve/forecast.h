#pragma once

// When and where a waiting job will fit, if running tasks end as expected. These functions end the
// tasks of some servers one by one, in the order of ExpectedEnd::rank, until there is room. Nothing
// of it is stored, so a forecast is never stale.

#include <optional>
#include <vector>

#include "scheduler_core/order/estimates.h"
#include "scheduler_core/placement/placer.h"

namespace fairfill {

struct Forecast {
  ExpectedEnd start;
  std::vector<Assignment> room;  // Chosen so that little of it lies idle until then.
};

// The earliest start of the framework's next request on these servers, which are in order of name.
// Nothing if it would not fit them even were they empty.
// There is no forecast either if it would have to weigh the ends of more than `most_tasks`.
std::optional<Forecast> ForecastStart(Placer& placer, FrameworkSlot slot,
                                      std::vector<ServerSlot> servers, UnixMillis now,
                                      std::int64_t most_tasks = kUnlimited);

// About what ForecastStart costs on all servers, where looking at one server costs 1.
inline constexpr std::int64_t kWorkPerTask = 10;
std::int64_t WorkOfForecast(const Cluster& cluster);

// The same as ForecastStart, for the room that is held back for a job.
struct HoldForecast {
  ExpectedEnd start;
  // By server, what will be left beside the job then. Any task may have that, however long it runs.
  absl::flat_hash_map<ServerSlot, Room> spare;
};

HoldForecast ForecastHold(const Cluster& cluster, FrameworkSlot holder, UnixMillis now);

// The same for room under the queue's own limits.
struct LimitForecast {
  ExpectedEnd start;
  double idle_part = 0;  // The most that is unused now of a limit that the job waits for.
};

LimitForecast ForecastUnderLimit(const Cluster& cluster, QueueSlot queue, FrameworkSlot slot,
                                 UnixMillis now);

// Whether windows leave too few servers for the job, even were those empty.
bool IsShutOutByWindows(const Cluster& cluster, FrameworkSlot slot);

}  // namespace fairfill
