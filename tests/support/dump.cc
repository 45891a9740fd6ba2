#include "tests/support/dump.h"

#include <map>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "scheduler_core/cluster/describe.h"
#include "scheduler_core/report/reporter.h"

namespace fairfill::test {
namespace {

template <typename Map>
std::string DumpPairs(const Map& map) {
  return absl::StrCat("{", absl::StrJoin(map, ",", absl::PairFormatter("=")), "}");
}

std::string DumpUnits(const Devices& devices) {
  std::string text;
  for (const auto& [name, indexes] : devices)
    absl::StrAppend(&text, " ", name, "=", absl::StrJoin(indexes, ","));
  return text;
}

std::string DumpFormat1(const Cluster& cluster) {
  const auto pairs = [](const auto& map) {
    return absl::StrJoin(map, ",", absl::PairFormatter("="));
  };
  const auto list = [](const auto& items) { return absl::StrJoin(items, ","); };
  std::string text = absl::StrCat("next ", cluster.next_task_id(), "\n");
  for (const auto& [name, slot] : cluster.servers().in_order()) {
    const Server& server = *cluster.server(slot).spec;
    absl::StrAppend(&text, name, " ", pairs(server.capacity), " ", pairs(server.labels), " ",
                    list(server.taints), " ", static_cast<int>(*server.state), "\n");
  }
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    const FrameworkEntry& entry = cluster.framework(slot);
    const Framework& spec = *entry.spec;
    absl::StrAppend(&text, name, " ", pairs(spec.demand), " ", list(spec.servers), " ",
                    spec.selector, " ", list(spec.tolerations), " ");
    const std::vector<std::int64_t> numbers = {spec.weight,
                                               spec.max_tasks.value_or(-1),
                                               spec.max_per_server.value_or(-1),
                                               spec.min_tasks,
                                               spec.preemptible,
                                               absl::ToInt64Milliseconds(spec.min_runtime),
                                               absl::ToInt64Milliseconds(spec.grace_period),
                                               absl::ToInt64Milliseconds(spec.lease),
                                               entry.lease_expired,
                                               entry.waiting() ? entry.past.wait_since : -1};
    absl::StrAppend(&text, list(numbers), "\n");
  }
  for (const auto& [id, entry] : cluster.tasks()) {
    const Task task = Describe(cluster, id);
    absl::StrAppend(&text, id, " ", task.framework, " ", task.server, " ", entry.start);
    if (task.eviction) {
      absl::StrAppend(&text, " marked ", static_cast<int>(task.eviction->reason), " ",
                      task.eviction->for_framework, " ",
                      absl::ToUnixMillis(task.eviction->deadline));
      if (task.eviction->ground != EvictionGround::kNone)
        absl::StrAppend(&text, " ground ", static_cast<int>(task.eviction->ground));
      if (task.eviction->stopping) text += " stopping";
    }
    text += "\n";
  }
  for (const Reservation& reserved : Reporter(cluster, {}).Reservations()) {
    absl::StrAppend(&text, reserved.framework, " ", reserved.server, " ",
                    static_cast<int>(reserved.kind), " ", reserved.tasks, "\n");
  }
  return text;
}

std::string DumpQueuesJobsAndDevices(const Cluster& cluster) {
  std::string text;
  if (cluster.queues().usage_half_life() != 0)
    absl::StrAppend(&text, "half-life ", cluster.queues().usage_half_life(), "\n");
  for (const auto& [name, slot] : cluster.queues().in_order()) {
    if (slot == kRootQueue) continue;
    const Queue& queue = *cluster.queue(slot).spec;
    absl::StrAppend(&text, "queue ", name, " ", queue.weight, " ", DumpPairs(queue.guarantee), " ",
                    DumpPairs(queue.limit), " ", static_cast<int>(queue.order), "\n");
    if (queue.max_tasks || queue.max_jobs) {
      absl::StrAppend(&text, "counts ", name, " ", queue.max_tasks.value_or(-1), " ",
                      queue.max_jobs.value_or(-1), "\n");
    }
    if (queue.priority != 0 || queue.preempt_within != PreemptWithin::kShare) {
      absl::StrAppend(&text, "preemption ", name, " ", queue.priority, " ",
                      static_cast<int>(queue.preempt_within), "\n");
    }
    if (!queue.managed_by.empty())
      absl::StrAppend(&text, "managed ", name, " ", queue.managed_by, "\n");
  }
  for (const auto& [name, slot] : cluster.servers().in_order()) {
    if (const Server& server = *cluster.server(slot).spec; !server.devices.empty())
      absl::StrAppend(&text, "devices ", name, " ", absl::StrJoin(server.devices, ","), "\n");
  }
  const auto job_of = [](const Framework& spec) {
    return absl::StrCat(spec.queue, ",", spec.priority, ",", spec.gang, ",",
                        absl::ToInt64Milliseconds(spec.expected_runtime), ",",
                        spec.remove_when_done, spec.evict_whole ? ",whole" : "",
                        spec.may_preempt ? "" : ",never-preempts", spec.evict_last ? ",last" : "");
  };
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    if (const std::string job = job_of(*cluster.framework(slot).spec); job != job_of({}))
      absl::StrAppend(&text, "job ", name, " ", job, "\n");
    for (const ReservationKind kind : {ReservationKind::kHandover, ReservationKind::kHoldBack}) {
      for (const Assignment& reserved : cluster.ReservationsOf(slot, kind)) {
        const Reservation reservation = Describe(cluster, reserved, kind);
        for (const Devices& devices : reservation.devices) {
          absl::StrAppend(&text, "reserved ", name, " ", reservation.server, " ",
                          static_cast<int>(kind), DumpUnits(devices), "\n");
        }
      }
    }
  }
  for (const auto& [id, units] : cluster.task_units())
    absl::StrAppend(&text, "units ", id, DumpUnits(Describe(cluster, units)), "\n");
  return text;
}

std::string DumpTopologyAndBudgets(const Cluster& cluster) {
  std::string text;
  for (const auto& [name, slot] : cluster.queues().in_order()) {
    if (slot != kRootQueue && !cluster.queue(slot).spec->selector.empty())
      absl::StrAppend(&text, "selector ", name, " ", cluster.queue(slot).spec->selector, "\n");
  }
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    const Framework& spec = *cluster.framework(slot).spec;
    for (const std::string& group : spec.groups)
      absl::StrAppend(&text, "group ", name, " ", group, "\n");
    for (const std::string& selector : spec.prefer)
      absl::StrAppend(&text, "prefer ", name, " ", selector, "\n");
    for (const TopologyRule& rule : spec.topology) {
      const std::vector<std::int64_t> numbers = {
          static_cast<int>(rule.rule), rule.soft,        rule.max_skew,
          rule.segment_size,           rule.min_domains, rule.heed_taints};
      absl::StrAppend(&text, "rule ", name, " ", rule.label, " ", rule.group, " ",
                      absl::StrJoin(numbers, ","), " ", rule.selector.value_or("-"), "\n");
    }
    if (spec.max_evicting || !spec.eviction_budget.empty()) {
      absl::StrAppend(&text, "budget ", name, " ", spec.max_evicting.value_or(-1), " ",
                      spec.eviction_budget, "\n");
    }
    if (!spec.repairable) absl::StrAppend(&text, "never-repaired ", name, "\n");
    if (spec.endless) absl::StrAppend(&text, "endless ", name, "\n");
  }
  return text;
}

std::string DumpTimes(const Cluster& cluster) {
  std::string text;
  const auto dump_limit = [&](const char* kind, const auto& spec) {
    if (spec.max_runtime != absl::ZeroDuration())
      absl::StrAppend(&text, kind, " ", spec.name, " ", absl::ToInt64Milliseconds(spec.max_runtime),
                      "\n");
  };
  for (const auto& [name, slot] : cluster.queues().in_order())
    dump_limit("queue-limit", *cluster.queue(slot).spec);
  for (const auto& [name, slot] : cluster.frameworks().in_order())
    dump_limit("job-limit", *cluster.framework(slot).spec);
  for (const auto& [expiry, id] : cluster.expiries())
    absl::StrAppend(&text, "expires ", id, " ", expiry, "\n");
  for (const WindowEntry& window : cluster.calendar().windows()) {
    const Window& spec = *window.spec;
    absl::StrAppend(&text, "window ", spec.name, " ", spec.selector, " ",
                    absl::StrJoin(spec.servers, ","), " ", window.start, " ", window.end, " ",
                    spec.queue, " ", spec.reason, " ", window.servers.Count(), "\n");
  }
  return text;
}

std::string DumpPasts(const Cluster& cluster) {
  const auto dump_history = [](const RunHistory& history) {
    std::string text = history.last_end ? absl::StrCat(" ended ", *history.last_end) : "";
    for (const RunHistory::Run& run : history.runs)
      absl::StrAppend(&text, " ran ", run.start, ",", run.runtime, ",", run.expected_runtime);
    return text;
  };
  const auto dump_use = [](const PastUse& use) {
    return use.amounts.empty() ? "" : absl::StrCat(" ", DumpPairs(use.amounts), "@", use.time);
  };
  std::map<std::uint64_t, std::string> by_arrival;
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    const FrameworkPast& past = cluster.framework(slot).past;
    const bool has_backlog =
        cluster.framework(slot).waiting() && past.backlog_since != past.wait_since;
    absl::StrAppend(&by_arrival[past.arrival], "arrived ", name, dump_history(past.history),
                    has_backlog ? absl::StrCat(" backlog ", past.backlog_since) : "", "\n");
  }
  std::string text;
  for (const auto& [arrival, line] : by_arrival) text += line;
  for (const auto& [name, slot] : cluster.queues().in_order()) {
    const QueuePast& past = cluster.queue(slot).past;
    absl::StrAppend(&text, "past /", name, dump_use(past.use), " own", dump_use(past.own_use),
                    dump_history(past.history), "\n");
  }
  return text;
}

}  // namespace

std::string DumpWithoutPasts(const Cluster& cluster) {
  return DumpFormat1(cluster) + DumpQueuesJobsAndDevices(cluster) +
         DumpTopologyAndBudgets(cluster) + DumpTimes(cluster);
}

std::string Dump(const Cluster& cluster) { return DumpWithoutPasts(cluster) + DumpPasts(cluster); }

}  // namespace fairfill::test
