#include "scheduler_core/draft/pass_budget.h"
#include "scheduler_core/order/line.h"
#include "scheduler_core/order/starvation.h"
#include "scheduler_core/report/advice.h"
#include "scheduler_core/report/reporter.h"
#include "scheduler_core/reserve/forecast.h"
#include "scheduler_core/reserve/limit_holds.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {
namespace {

Verdict Judge(const Cluster& cluster, FrameworkSlot slot, const Survey& survey,
              std::int64_t task_limit) {
  const FrameworkEntry& framework = cluster.framework(slot);
  const Request request = NextRequest(cluster, slot);
  if (framework.task_count >= framework.max_tasks) return Verdict::kSatisfied;
  if (!survey.job_fits_empty || LimitThatExcludes(cluster, slot)) return Verdict::kCanNeverFit;
  if (Wanted(cluster, request[0].framework) == 0 || framework.lease_expired ||
      survey.why_not == WhyNot::kNotAllowed ||
      cluster.owned_tasks() + TasksIn(request) > task_limit)
    return Verdict::kHeldByPolicy;
  if (survey.why_not == WhyNot::kPlaced) return Verdict::kFitsNow;
  // A gang that finds no rack with room enough lacks room, however much there is in all.
  const bool is_counted_out = request.size() == 1 && survey.unruled >= request[0].tasks &&
                              (request[0].tasks == 1 || !JobHasHardRules(cluster, slot));
  const bool ruled_out = framework.promised > 0 || is_counted_out ||
                         !survey.job_fits_empty_active ||
                         (survey.closest == kNoSlot && survey.count(Obstacle::kMaxPerServer) +
                                                               survey.count(Obstacle::kTopology) +
                                                               survey.count(Obstacle::kWindow) >
                                                           0);
  return ruled_out ? Verdict::kHeldByPolicy : Verdict::kCannotFitNow;
}

void DescribeServers(const Cluster& cluster, FrameworkSlot slot, const Survey& survey,
                     Explanation& explanation) {
  explanation.tasks_that_fit = survey.now;
  for (std::size_t i = 0; i < Survey::kObstacles; ++i) {
    if (survey.servers[i] > 0)
      explanation.obstacles.push_back({static_cast<Obstacle>(i), survey.servers[i]});
  }
  const auto servers_short = [](const Shortage& shortage) {
    return shortage.too_small_servers + shortage.full_servers;
  };
  std::copy_if(survey.shortages.begin(), survey.shortages.end(),
               std::back_inserter(explanation.shortages), servers_short);
  std::stable_sort(
      explanation.shortages.begin(), explanation.shortages.end(),
      [&](const Shortage& a, const Shortage& b) { return servers_short(a) > servers_short(b); });
  if (survey.closest == kNoSlot || explanation.verdict == Verdict::kSatisfied ||
      explanation.verdict == Verdict::kFitsNow)
    return;
  explanation.closest_server = cluster.server(survey.closest).name();
  for (const Need& need : cluster.DemandOf(slot)) {
    if (const Milli lack = cluster.server(survey.closest).room.unused().Lack(need); lack > 0)
      explanation.closest_server_lacks[cluster.resources()[need.resource].name] = lack;
  }
}

// Those that a limit holds are in nobody's way. Returns the other jobs that get room before this
// one.
std::vector<FrameworkSlot> DescribeLine(const Order& order, Placer& placer, FrameworkSlot slot,
                                        Explanation& explanation) {
  const Cluster& cluster = order.cluster();
  std::vector<FrameworkSlot> waiting;
  for (const ShapeSlot shape : cluster.shapes().waiting()) {
    for (const FrameworkSlot other : cluster.shapes()[shape].waiting()) {
      if (other == slot ||
          (Wanted(cluster, other) > 0 && !LimitPassedBy(cluster, NextRequest(cluster, other))))
        waiting.push_back(other);
    }
  }
  const std::vector<FrameworkSlot> line = LineUp(order, placer.scores(), std::move(waiting));
  explanation.place_in_line = std::find(line.begin(), line.end(), slot) - line.begin() + 1;
  const QueueSlot queue = cluster.framework(slot).queue;
  if (const auto passed = LimitPassedBy(cluster, NextRequest(cluster, slot))) {
    explanation.limiting_queue = cluster.queue(passed->queue).name();
  } else if (cluster.framework(line[0]).queue != queue &&
             explanation.verdict != Verdict::kCanNeverFit) {
    explanation.queue_ahead =
        cluster.queue(order.Fork(queue, cluster.framework(line[0]).queue).second.queue).name();
  }
  const auto turn_of = [&](std::int64_t place) {
    return std::pair(order.OverdueTurnOf(line[place]).value_or(kUnlimited), place);
  };
  const auto own = turn_of(explanation.place_in_line - 1);
  std::vector<FrameworkSlot> ahead;
  for (std::int64_t place = 0; place < std::ssize(line); ++place) {
    if (turn_of(place) < own && JobOf(cluster, line[place]) != JobOf(cluster, slot))
      ahead.push_back(line[place]);
  }
  return ahead;
}

// For a job without a reservation. There is none if another job may get to that room first.
std::optional<Forecast> ForecastInLine(const Order& order, Placer& placer, FrameworkSlot slot,
                                       const std::vector<FrameworkSlot>& ahead) {
  const Cluster& cluster = order.cluster();
  std::vector<ServerSlot> servers = cluster.servers().SlotsInOrder();
  std::erase_if(servers, [&](ServerSlot server) {
    return !cluster.server(server).active || cluster.server(server).room.holder() != kNoSlot;
  });
  std::optional<Forecast> forecast =
      ForecastStart(placer, slot, std::move(servers), order.now(), kPassBudget / kWorkPerTask);
  if (!forecast || forecast->start.prospect != Prospect::kEstimated) return std::nullopt;
  const auto may_take_it = [&](FrameworkSlot other) {
    // One with a reservation is expected to start there.
    return cluster.framework(other).held_back == 0 &&
           std::ranges::any_of(forecast->room,
                               [&](const Assignment& each) {
                                 return TasksThatMayStart(
                                            cluster, other, each.server,
                                            cluster.server(each.server).room.capacity()) > 0;
                               }) &&
           !placer.CanNeverFit(NextRequest(cluster, other));
  };
  return std::ranges::any_of(ahead, may_take_it) ? std::nullopt : forecast;
}

}  // namespace

Explanation Reporter::Explain(FrameworkSlot slot, absl::Time now, ReallocationTrial* trial) const {
  const Order order(cluster_, absl::ToUnixMillis(now));
  Placer placer(cluster_, policy_);
  // They are not stored, so a reader finds them as the next review would.
  const LimitHolds limit_holds =
      cluster_.queues().IsLimited(cluster_.framework(slot).queue)
          ? PlanLimitHolds(order, placer, FindStarved(order, options_.hold_back_after))
          : LimitHolds();
  const Survey survey = SurveyServers(order, placer, slot, limit_holds);
  Explanation explanation;
  explanation.verdict = Judge(cluster_, slot, survey, options_.task_limit);
  DescribeServers(cluster_, slot, survey, explanation);
  std::vector<FrameworkSlot> ahead;
  if (cluster_.framework(slot).waiting()) ahead = DescribeLine(order, placer, slot, explanation);
  if (survey.limit_hold != kNoSlot)
    explanation.limiting_queue = cluster_.queue(survey.limit_hold).name();
  explanation.expected_start_time = ExpectedStart(slot, order.now());
  std::vector<Assignment> expected_room =
      JobReservations(cluster_, slot, ReservationKind::kHoldBack);
  if (!explanation.expected_start_time && cluster_.framework(slot).held_back == 0 &&
      explanation.verdict == Verdict::kCannotFitNow) {
    if (const std::optional<Forecast> forecast = ForecastInLine(order, placer, slot, ahead)) {
      explanation.expected_start_time = absl::FromUnixMillis(forecast->start.time);
      expected_room = forecast->room;
    }
  }
  explanation.advice = Advise(order, slot, survey, explanation, expected_room, options_, trial);
  return explanation;
}

}  // namespace fairfill
