#pragma once

#include <array>
#include <vector>

#include "fairfill/reports.h"
#include "scheduler_core/order/order.h"
#include "scheduler_core/placement/placer.h"

namespace fairfill {

// What a check of every server finds for one framework. It asks the filler's and the lender's own
// tests, so Explain cannot disagree with them.
struct Survey {
  static constexpr std::size_t kObstacles = static_cast<std::size_t>(Obstacle::kWindow) + 1;

  std::array<std::int64_t, kObstacles> servers = {};
  std::vector<Shortage> shortages;  // In the order of the demand.
  // How many tasks fit: now; were no rule in the way; were all servers empty.
  std::int64_t now = 0;
  std::int64_t unruled = 0;
  std::int64_t on_empty = 0;
  // Place's answers for its job: now; were the active servers empty; were all.
  WhyNot why_not = WhyNot::kPlaced;
  QueueSlot limit_hold = kNoSlot;  // The queue whose limit has room only for another job.
  bool job_fits_empty_active = false;
  bool job_fits_empty = false;
  ServerSlot closest = kNoSlot;  // Of the full servers.
  double closest_shortfall = 0;

  std::int64_t count(Obstacle obstacle) const {
    return servers[static_cast<std::size_t>(obstacle)];
  }
};

Survey SurveyServers(const Order& order, Placer& placer, FrameworkSlot slot,
                     const LimitHolds& limit_holds);

}  // namespace fairfill
