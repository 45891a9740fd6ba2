#include "server/metrics/queue_gauges.h"

#include <algorithm>
#include <functional>
#include <utility>

namespace fairfill::server {
namespace {

// With a zero for each other resource that concerns the queue, so that a query can compare them.
ResourceSums WithZeros(ResourceSums sums, const QueueStatus& status) {
  const auto add = [&](const auto& amounts) {
    for (const auto& [resource, amount] : amounts) sums.emplace(resource, 0);
  };
  add(status.queue->guarantee);
  add(status.queue->limit);
  add(status.used);
  add(status.waiting);
  return sums;
}

}  // namespace

std::vector<QueueStatus> QueuesWithSeries(std::vector<QueueStatus> queues, std::size_t cap) {
  if (queues.size() <= cap) return queues;
  const auto rank = [](const QueueStatus& status) {
    const Queue& queue = *status.queue;
    return std::pair(queue.guarantee.empty(),
                     std::count(queue.name.begin(), queue.name.end(), '/'));
  };
  std::stable_sort(queues.begin(), queues.end(),
                   [&](const QueueStatus& a, const QueueStatus& b) { return rank(a) < rank(b); });
  queues.resize(cap);
  return queues;
}

void AddQueues(const std::vector<QueueStatus>& queues, Gauges& gauges) {
  using Status = QueueStatus;
  const auto each = [&](const std::string& name, const char* help, const auto& value_of) {
    gauges.Begin("queue_" + name, help);
    for (const Status& status : queues)
      gauges.Add(std::invoke(value_of, status), {{"queue", status.queue->name}});
  };
  const auto per_resource = [&](const std::string& name, const char* help, const auto& amounts_of) {
    gauges.Begin("queue_" + name, help);
    for (const Status& status : queues) {
      for (const auto& [resource, amount] : amounts_of(status))
        gauges.Add(InUnits(amount), {{"queue", status.queue->name}, {"resource", resource}});
    }
  };
  each("weight", "A queue's weight among its siblings.",
       [](const Status& status) { return InUnits(status.queue->weight); });
  per_resource("guarantee", "What a queue is served before anything else.",
               [](const Status& status) { return status.queue->guarantee; });
  per_resource("limit", "The most that a queue may hold; absent if there is no limit.",
               [](const Status& status) { return status.queue->limit; });
  per_resource("used", "What a queue's tasks take.",
               [](const Status& status) { return WithZeros(status.used, status); });
  per_resource("fair_share", "What guarantees, weights and limits would give a queue.",
               [](const Status& status) { return WithZeros(status.fair_share, status); });
  per_resource("waiting", "What a queue's waiting tasks need.",
               [](const Status& status) { return WithZeros(status.waiting, status); });
  each("dominant_share", "The largest fraction that a queue holds of any resource.",
       &Status::dominant_share);
  each("past_share", "The dominant share of a queue's past use; 0 without a half-life.",
       &Status::past_share);
  each("tasks", "A queue's tasks.", &Status::tasks);
  each("frameworks", "A queue's frameworks.", &Status::frameworks);
  const auto if_set = [&](const std::string& name, const char* help, const auto& value_of) {
    gauges.Begin("queue_" + name, help);
    for (const Status& status : queues) {
      if (const std::optional<std::int64_t> value = std::invoke(value_of, status))
        gauges.Add(*value, {{"queue", status.queue->name}});
    }
  };
  if_set("max_tasks", "The most tasks that a queue may hold, by its own limit or as a tenant's.",
         &Status::max_tasks);
  if_set("max_jobs", "The most frameworks that a queue may contain; absent if it sets no limit.",
         [](const Status& status) { return status.queue->max_jobs; });
  each("waiting_tasks", "How many more tasks a queue's frameworks want.", &Status::waiting_tasks);
  each("waiting_frameworks", "A queue's frameworks that want more tasks.",
       &Status::waiting_frameworks);
  each("guarantee_unmet", "1 if work waits that a queue's guarantee has room for.",
       &Status::guarantee_unmet);
  each("guarantee_overcommitted",
       "1 if all guarantees of a resource in a queue's come to more than the cluster has.",
       &Status::guarantee_overcommitted);
}

}  // namespace fairfill::server
