#include "server/metrics/activity.h"

#include "absl/strings/ascii.h"
#include "absl/strings/strip.h"
#include "proto_convert/model.h"

namespace fairfill::server {
namespace {

prometheus::Histogram::BucketBoundaries TimeBuckets() {
  return {0.00005, 0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005,
          0.01,    0.025,  0.1,     0.25,   1,     2.5,    10};
}

}  // namespace

Activity::Rpc::Rpc(Activity& activity, const std::string& method)
    : counts_(activity.rpcs_),
      method_(method),
      succeeded_(counts_.Add({{"method", method}, {"code", "OK"}})),
      latency_(activity.rpc_seconds_.Add({{"method", method}}, TimeBuckets())) {}

void Activity::Rpc::Record(absl::StatusCode code, Seconds took) const {
  latency_.Observe(took.count());
  if (code == absl::StatusCode::kOk) return succeeded_.Increment();
  counts_.Add({{"method", method_}, {"code", absl::StatusCodeToString(code)}}).Increment();
}

prometheus::Family<prometheus::Counter>& Activity::Counters(const char* name, const char* help) {
  return prometheus::BuildCounter().Name(name).Help(help).Register(registry_);
}

prometheus::Family<prometheus::Histogram>& Activity::Histograms(const char* name,
                                                                const char* help) {
  return prometheus::BuildHistogram().Name(name).Help(help).Register(registry_);
}

Activity::Activity()
    : rpcs_(Counters("fairfill_rpcs_total", "RPCs that have ended, by method and status code.")),
      rpc_seconds_(
          Histograms("fairfill_rpc_duration_seconds", "Time from an RPC's arrival to its answer.")),
      fill_seconds_(Histograms("fairfill_fill_duration_seconds",
                               "Time to plan one allocation, refill or reallocation.")
                        .Add({}, TimeBuckets())),
      commit_seconds_(Histograms("fairfill_commit_duration_seconds",
                                 "Time for the store to make one batch of writes durable.")
                          .Add({}, TimeBuckets())),
      commit_failures_(
          Counters("fairfill_commit_failures_total", "Commits that the store refused.").Add({})),
      snapshots_(Counters("fairfill_snapshots_total", "Snapshots saved.").Add({})),
      snapshot_failures_(
          Counters("fairfill_snapshot_failures_total", "Snapshots that could not be saved.")
              .Add({})),
      compaction_failures_(Counters("fairfill_etcd_compaction_failures_total",
                                    "Requests to compact etcd that it refused or did not answer.")
                               .Add({})),
      plans_refused_(Counters("fairfill_plans_refused_total",
                              "Plans that broke an invariant, and so were not committed.")
                         .Add({})),
      granted_(Counters("fairfill_tasks_granted_total", "Tasks granted.").Add({})),
      evictions_(
          Counters("fairfill_evictions_total", "Tasks revoked, at once or with a grace period.")
              .Add({})),
      fallbacks_(
          Counters("fairfill_guided_fallbacks_total", "Fills in which rps-dsf stood in for guided.")
              .Add({})),
      bounds_reached_(Counters(
          "fairfill_caller_bounds_reached_total",
          "Times that a caller was refused or made to rest because of a bound of its own.")),
      watchers_(prometheus::BuildGauge()
                    .Name("fairfill_watchers")
                    .Help("Open Watch streams.")
                    .Register(registry_)
                    .Add({})) {
  auto& failures = Counters("fairfill_solver_failures_total", "Solves that failed, by cause.");
  for (const char* cause : {"crash", "memory", "time", "error"})
    solver_failures_.push_back(&failures.Add({{"cause", cause}}));
  auto& ended = Counters("fairfill_tasks_ended_total", "Tasks that ended, by reason.");
  for (std::size_t i = 0; i < kEndReasons; ++i) {
    const auto reason = static_cast<EndReason>(i);
    const std::string& name = v1::EndReason_Name(EnumToProto<v1::EndReason>(reason));
    const std::string label = absl::AsciiStrToLower(absl::StripPrefix(name, "END_REASON_"));
    ended_[i] = &ended.Add({{"reason", label}});
  }
}

void Activity::OnCommit(Seconds took, bool ok) {
  commit_seconds_.Observe(took.count());
  if (!ok) commit_failures_.Increment();
}

void Activity::OnDurable(const Plan& plan) {
  double granted = 0;
  for (const Change& change : plan.changes) {
    granted += std::holds_alternative<TaskGranted>(change) ? 1 : 0;
    if (const auto* end = std::get_if<TaskEnded>(&change))
      ended_[static_cast<std::size_t>(end->reason)]->Increment();
  }
  if (plan.fell_back) fallbacks_.Increment();
  granted_.Increment(granted);
  evictions_.Increment(static_cast<double>(plan.evictions));
}

}  // namespace fairfill::server
