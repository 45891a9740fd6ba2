#include "scheduler_core/rules/rules.h"

#include "scheduler_core/rules/constraints.h"
#include "scheduler_core/rules/cordon.h"
#include "scheduler_core/rules/lease.h"
#include "scheduler_core/rules/max_per_server.h"
#include "scheduler_core/rules/max_tasks.h"
#include "scheduler_core/rules/window.h"

namespace fairfill {
namespace {

// It is a list of types, so that asking all the rules costs no more than one function would.
template <typename... Rules>
struct RuleList {
  template <typename... Question>
  static std::int64_t TasksLeft(const Question&... question) {
    return std::min({Rules::TasksLeft(question...)...});
  }

  // Calls `visit` with each rule in turn, until it returns true.
  template <typename Visit>
  static bool AnyOf(const Visit& visit) {
    return (visit(Rules()) || ...);
  }
};

// These are all the rules but those of topology_rules.cc. Explain names the first that a server
// fails.
using ServerRules = RuleList<ConstraintsRule, CordonRule, WindowRule, MaxPerServerRule>;
using FrameworkRules = RuleList<LeaseRule, MaxTasksRule, QueueLimitsRule>;

}  // namespace

std::int64_t TasksAllowed(const Cluster& cluster, FrameworkSlot slot, Counting counting) {
  return FrameworkRules::TasksLeft(cluster, slot, counting);
}

bool IsAllowed(const Cluster& cluster, const Request& request, Counting counting) {
  const auto is_allowed = [&](const TaskCount& part) {
    return part.tasks == 0 || TasksAllowed(cluster, part.framework, counting) >= part.tasks;
  };
  return std::ranges::all_of(request, is_allowed) &&
         (request.size() <= 1 || !LimitPassedBy(cluster, request, counting));
}

std::int64_t TasksAllowedOn(const Cluster& cluster, FrameworkSlot slot, ServerSlot server,
                            Counting counting) {
  return ServerRules::TasksLeft(RuleQuestion{cluster, slot, server, counting, TaskState::kNew});
}

std::int64_t TasksThatMayStart(const Cluster& cluster, FrameworkSlot slot, ServerSlot server,
                               const Room& room, Counting counting) {
  const std::int64_t allowed = TasksAllowedOn(cluster, slot, server, counting);
  if (allowed <= 0) return 0;
  return std::min(allowed, room.TasksThatFit(cluster.DemandOf(slot)));
}

std::int64_t TasksThatMayStay(const Cluster& cluster, FrameworkSlot slot, ServerSlot server) {
  if (!cluster.framework(slot).spec->repairable) return kUnlimited;
  return ServerRules::TasksLeft(
      RuleQuestion{cluster, slot, server, Counting::kSettled, TaskState::kRunning});
}

Obstacle FirstObstacle(const Cluster& cluster, FrameworkSlot slot, ServerSlot server) {
  const RuleQuestion question = {cluster, slot, server, Counting::kOwned, TaskState::kNew};
  Obstacle obstacle = Obstacle::kNone;
  ServerRules::AnyOf([&]<typename Rule>(Rule /*rule*/) {
    if (Rule::TasksLeft(question) > 0) return false;
    obstacle = Rule::ObstacleTo(question);
    return true;
  });
  const bool is_closed =
      obstacle == Obstacle::kNone && TasksTopologyAllows(cluster, slot, server) <= 0;
  return is_closed ? Obstacle::kTopology : obstacle;
}

const char* FirstBreach(const Cluster& cluster, const Assignment& tasks, Counting counting) {
  const char* breach = nullptr;
  const auto is_broken_for = [&](const auto&... question) {
    return [&]<typename Rule>(Rule /*rule*/) {
      if (Rule::TasksLeft(question...) < tasks.tasks) breach = Rule::kBreach;
      return breach != nullptr;
    };
  };
  const RuleQuestion question = {cluster, tasks.framework, tasks.server, counting, TaskState::kNew};
  if (!ServerRules::AnyOf(is_broken_for(question)))
    FrameworkRules::AnyOf(is_broken_for(cluster, tasks.framework, counting));
  return breach;
}

}  // namespace fairfill
