#include <algorithm>
#include <limits>
#include <map>

#include "proto_convert/model.h"
#include "server/dashboard/views.h"

namespace fairfill::server::views {
namespace {

constexpr std::size_t kQueuesPerPage = 10;

using Shares = std::vector<const QueueShare*>;

std::ptrdiff_t DepthOf(std::string_view path) {
  return path.empty() ? 0 : 1 + std::count(path.begin(), path.end(), '/');
}

// Keeps the first level below `top`, and each further one while all fit on a page.
void KeepTopLevels(Shares& shares, std::string_view top) {
  std::map<std::ptrdiff_t, std::size_t> widths;
  for (const QueueShare* share : shares) ++widths[DepthOf(share->status.queue->name)];
  std::ptrdiff_t deepest = DepthOf(top) + 1;
  std::size_t rows = 0;
  for (const auto& [depth, width] : widths) {
    rows += width;
    if (rows <= kQueuesPerPage) deepest = std::max(deepest, depth);
  }
  std::erase_if(shares, [&](const QueueShare* share) {
    return DepthOf(share->status.queue->name) > deepest;
  });
}

void KeepThoseUnder(Shares& shares) {
  std::erase_if(shares, [](const QueueShare* share) {
    const bool under = share->waiting > 0 && share->used < share->fair_share;
    return !under && !share->status.guarantee_unmet;
  });
  std::ranges::stable_sort(shares, {}, [](const QueueShare* share) {
    return std::pair(!share->status.guarantee_unmet, share->ratio().value_or(1));
  });
}

void KeepThoseOver(Shares& shares) {
  std::erase_if(shares, [](const QueueShare* share) { return share->used <= share->fair_share; });
  std::ranges::stable_sort(shares, std::greater(), [](const QueueShare* share) {
    return share->ratio().value_or(std::numeric_limits<double>::infinity());
  });
}

Json RowOf(const QueueShare& share, const FairnessReport& report) {
  const QueueStatus& status = share.status;
  const Queue& queue = *status.queue;
  const QueueShare* after = &share + 1;
  const QueueShare* end = std::partition_point(
      after, report.queues.data() + report.queues.size(),
      [&](const QueueShare& other) { return IsWithin(other.status.queue->name, queue.name); });
  return {{"name", queue.name},
          {"queues_below", end - after},
          {"weight", InUnits(queue.weight)},
          {"fifo", queue.order == QueueOrder::kFifo},
          {"priority", queue.priority},
          {"preempt_within",
           v1::PreemptWithin_Name(EnumToProto<v1::PreemptWithin>(queue.preempt_within))},
          {"selector", queue.selector},
          {"guarantee", AmountsOf(queue.guarantee)},
          {"limit", AmountsOf(queue.limit)},
          {"max_tasks", queue.max_tasks ? Json(*queue.max_tasks) : Json()},
          {"max_jobs", queue.max_jobs ? Json(*queue.max_jobs) : Json()},
          {"used", AmountsOf(status.used)},
          {"fair_share", AmountsOf(status.fair_share)},
          {"waiting", AmountsOf(status.waiting)},
          {"waiting_tasks", status.waiting_tasks},
          {"resource", share.resource},
          {"short", share.is_short()},
          {"guarantee_unmet", status.guarantee_unmet}};
}

}  // namespace

Json QueuePage(const FairnessReport& report, const Listing& listing, const std::string& filter) {
  Shares shares;
  std::int64_t unmet = 0;
  bool overcommitted = false;
  for (const QueueShare& share : report.queues) {
    const std::string& name = share.status.queue->name;
    if (!IsWithin(name, listing.queue)) continue;
    unmet += share.status.guarantee_unmet ? 1 : 0;
    overcommitted = overcommitted || share.status.guarantee_overcommitted;
    if (listing.Finds(name)) shares.push_back(&share);
  }
  bool is_tree = false;
  if (filter == "under") {
    KeepThoseUnder(shares);
  } else if (filter == "over") {
    KeepThoseOver(shares);
  } else if (listing.search.empty()) {
    KeepTopLevels(shares, listing.queue);
    is_tree = true;
  }
  Json page = PageOf(shares, listing.page, kQueuesPerPage,
                     [&](const QueueShare* share) { return RowOf(*share, report); });
  page["within"] = listing.queue;
  page["is_tree"] = is_tree;
  page["unmet_guarantees"] = unmet;
  page["overcommitted"] = overcommitted;
  return page;
}

}  // namespace fairfill::server::views
