#pragma once

#include <prometheus/counter.h>
#include <prometheus/family.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>

#include <array>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "server/pipeline/observer.h"

namespace fairfill::server {

// Counts and times what the service does. Thread-safe.
class Activity : public Observer {
 public:
  // The series of one RPC.
  class Rpc {
   public:
    Rpc(Activity& activity, const std::string& method);
    void Record(absl::StatusCode code, Seconds took) const;

   private:
    prometheus::Family<prometheus::Counter>& counts_;
    std::string method_;
    prometheus::Counter& succeeded_;
    prometheus::Histogram& latency_;
  };

  Activity();

  void OnFill(Seconds took) override { fill_seconds_.Observe(took.count()); }
  void OnCommit(Seconds took, bool ok) override;
  void OnDurable(const Plan& plan) override;
  void OnSnapshot(bool ok) override { (ok ? snapshots_ : snapshot_failures_).Increment(); }
  void OnPlanRefused() override { plans_refused_.Increment(); }
  void OnBoundReached(const std::string& caller, CallerBound bound) override {
    bounds_reached_.Add({{"caller", caller}, {"bound", NameOf(bound)}}).Increment();
  }
  void OnSolverFailed(SolverFailure cause) override {
    solver_failures_.at(static_cast<std::size_t>(cause))->Increment();
  }
  void OnEtcdCompactionFailed() override { compaction_failures_.Increment(); }

  double evictions() const { return evictions_.Value(); }
  prometheus::Gauge& watchers() { return watchers_; }
  const prometheus::Registry& registry() const { return registry_; }

 private:
  static constexpr std::size_t kEndReasons = static_cast<std::size_t>(EndReason::kWindow) + 1;

  prometheus::Family<prometheus::Counter>& Counters(const char* name, const char* help);
  prometheus::Family<prometheus::Histogram>& Histograms(const char* name, const char* help);

  prometheus::Registry registry_;
  prometheus::Family<prometheus::Counter>& rpcs_;
  prometheus::Family<prometheus::Histogram>& rpc_seconds_;
  prometheus::Histogram& fill_seconds_;
  prometheus::Histogram& commit_seconds_;
  prometheus::Counter& commit_failures_;
  prometheus::Counter& snapshots_;
  prometheus::Counter& snapshot_failures_;
  prometheus::Counter& compaction_failures_;
  prometheus::Counter& plans_refused_;
  prometheus::Counter& granted_;
  prometheus::Counter& evictions_;
  prometheus::Counter& fallbacks_;
  prometheus::Family<prometheus::Counter>& bounds_reached_;
  prometheus::Gauge& watchers_;
  std::vector<prometheus::Counter*> solver_failures_;  // By SolverFailure.
  std::array<prometheus::Counter*, kEndReasons> ended_ = {};
};

}  // namespace fairfill::server
