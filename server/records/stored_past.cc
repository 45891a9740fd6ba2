#include "server/records/stored_past.h"

#include <cmath>

#include "server/records/stored_model.h"

namespace fairfill::server {
namespace {

using StoredUse = store::v1::QueuePast::Usage;

template <typename StoredPast>
void EncodeHistory(const RunHistory& history, StoredPast& past) {
  if (history == RunHistory()) return;
  store::v1::RunHistory* out = past.mutable_history();
  for (const RunHistory::Run& run : history.runs) {
    store::v1::RunHistory::Run* stored = out->add_runs();
    stored->set_start(run.start);
    stored->set_runtime(run.runtime);
    stored->set_expected_runtime(run.expected_runtime);
  }
  if (history.last_end) out->set_last_end(*history.last_end);
}

void EncodeUse(const PastUse& use, StoredUse* out) {
  out->set_time(use.time);
  out->mutable_amounts()->insert(use.amounts.begin(), use.amounts.end());
}

// These return whether what is stored is plausible.
bool DecodeHistory(const store::v1::RunHistory& stored, RunHistory& history) {
  for (const store::v1::RunHistory::Run& run : stored.runs()) {
    if (!IsPlausibleTime(run.start()) || !IsPlausibleTime(run.runtime()) ||
        !IsPlausibleTime(run.expected_runtime())) {
      return false;
    }
    if (history.runs.size() < RunHistory::kRuns)
      history.runs.push_back({run.start(), run.runtime(), run.expected_runtime()});
  }
  if (stored.has_last_end()) history.last_end = stored.last_end();
  return IsPlausibleTime(stored.last_end());
}

bool DecodeUse(const StoredUse& stored, PastUse& use) {
  use.time = stored.time();
  for (const auto& [resource, amount] : stored.amounts()) {
    if (!std::isfinite(amount) || amount < 0) return false;
    use.amounts.emplace(resource, amount);
  }
  return IsPlausibleTime(use.time);
}

bool RestoreFrameworkPasts(const store::v1::Snapshot& snapshot, Cluster& cluster) {
  const auto count = std::ssize(cluster.frameworks());
  const bool has_pasts = !snapshot.framework_pasts().empty();
  if (snapshot.wait_since_size() != count ||
      (has_pasts && snapshot.framework_pasts_size() != count)) {
    return false;
  }
  int position = 0;
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    FrameworkPast past = cluster.framework(slot).past;
    past.wait_since = past.backlog_since = snapshot.wait_since(position);
    if (has_pasts) {
      const store::v1::FrameworkPast& stored = snapshot.framework_pasts(position);
      past.arrival = stored.arrival();
      if (stored.has_backlog_since()) past.backlog_since = stored.backlog_since();
      if (stored.has_job_start()) past.job_start = stored.job_start();
      if (!DecodeHistory(stored.history(), past.history)) return false;
    }
    if (!IsPlausibleTime(past.wait_since) || !IsPlausibleTime(past.backlog_since) ||
        !IsPlausibleTime(past.job_start) || past.arrival >= std::uint64_t{1} << 53U)
      return false;
    cluster.SetPast(slot, past);
    ++position;
  }
  return true;
}

bool RestoreQueuePasts(const store::v1::Snapshot& snapshot, Cluster& cluster) {
  if (snapshot.queue_pasts().empty()) return true;
  if (snapshot.queue_pasts_size() != std::ssize(cluster.queues())) return false;
  int position = 0;
  for (const auto& [name, slot] : cluster.queues().in_order()) {
    const store::v1::QueuePast& stored = snapshot.queue_pasts(position++);
    QueuePast past;
    if (!DecodeUse(stored.usage(), past.use) || !DecodeUse(stored.own_usage(), past.own_use) ||
        !DecodeHistory(stored.history(), past.history)) {
      return false;
    }
    cluster.SetPast(slot, past);
  }
  return true;
}

}  // namespace

void EncodePasts(const Cluster& cluster, store::v1::Snapshot& snapshot) {
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    const FrameworkPast& past = cluster.framework(slot).past;
    snapshot.add_wait_since(past.wait_since);
    store::v1::FrameworkPast* stored = snapshot.add_framework_pasts();
    stored->set_arrival(past.arrival);
    if (past.backlog_since != past.wait_since) stored->set_backlog_since(past.backlog_since);
    if (cluster.framework(slot).task_count > 0) stored->set_job_start(past.job_start);
    EncodeHistory(past.history, *stored);
  }
  for (const auto& [name, slot] : cluster.queues().in_order()) {
    const QueuePast& past = cluster.queue(slot).past;
    store::v1::QueuePast* stored = snapshot.add_queue_pasts();
    EncodeHistory(past.history, *stored);
    if (cluster.queues().usage_half_life() == 0) continue;
    EncodeUse(past.use, stored->mutable_usage());
    EncodeUse(past.own_use, stored->mutable_own_usage());
  }
}

absl::Status RestorePasts(const store::v1::Snapshot& snapshot, Cluster& cluster) {
  return RestoreFrameworkPasts(snapshot, cluster) && RestoreQueuePasts(snapshot, cluster)
             ? absl::OkStatus()
             : absl::DataLossError("an invalid wait, run time or past use");
}

}  // namespace fairfill::server
