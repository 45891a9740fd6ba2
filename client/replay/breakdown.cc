#include "client/replay/breakdown.h"

#include <algorithm>
#include <array>
#include <limits>

#include "client/replay/tally.h"

namespace fairfill::replay {
namespace {

constexpr int kBreakdownPeriods = 120;
constexpr std::array kSizeBounds = {
    0.0, 0.0001, 0.001, 0.01, 0.03, 0.1, 0.3, 1.0, std::numeric_limits<double>::infinity()};

const std::string& TenantOf(const Framework& owner) {
  return owner.queue.empty() ? owner.name : owner.queue;
}

std::size_t SizeClassOf(double size) {
  constexpr double kRounding = 1 - 1e-9;  // Ten tasks of 1% are not above 10%.
  return std::lower_bound(kSizeBounds.begin() + 1, kSizeBounds.end(), size * kRounding) -
         (kSizeBounds.begin() + 1);
}

}  // namespace

BreakdownRecorder::BreakdownRecorder(const Trace& trace, const Workload& workload,
                                     const History& history)
    : trace_(trace), workload_(workload), history_(history) {
  for (const Framework& framework : workload.owners()) {
    Owner& owner = owners_.emplace_back();
    for (const auto& [resource, amount] : framework.demand) {
      if (const MilliTotal capacity = history.CapacityOf(resource); capacity > 0)
        owner.task[resource] = static_cast<double>(amount) / static_cast<double>(capacity);
    }
  }
  ChooseTenants();
}

double BreakdownRecorder::Dominant(const Shares& shares) {
  double largest = 0;
  for (const auto& [resource, share] : shares) largest = std::max(largest, share);
  return largest;
}

double BreakdownRecorder::SizeOf(const Job& job) const {
  return Dominant(owners_[workload_.OwnerOf(job)].task) * static_cast<double>(job.tasks);
}

void BreakdownRecorder::ChooseTenants() {
  const std::vector<Framework>& frameworks = workload_.owners();
  std::map<std::string, double> work;
  for (const Framework& framework : frameworks) {
    if (!framework.running.empty()) work.try_emplace(TenantOf(framework));
  }
  for (const Job& job : trace_.jobs) {
    work[TenantOf(frameworks[workload_.OwnerOf(job)])] +=
        SizeOf(job) * absl::ToDoubleSeconds(job.duration);
  }
  for (const auto& [name, amount] : work) tenants_.push_back({.name = name});
  std::ranges::stable_sort(tenants_, std::greater(),
                           [&](const TenantUse& tenant) { return work.at(tenant.name); });
  if (tenants_.size() > kMostTenants) {
    tenants_.resize(kMostTenants);
    tenants_.back().name = std::to_string(work.size() - kMostTenants + 1) + " others";
  }
  for (std::size_t i = 0; i < owners_.size(); ++i) {
    const auto found = std::ranges::find(tenants_.begin(), tenants_.end() - 1,
                                         TenantOf(frameworks[i]), &TenantUse::name);
    owners_[i].tenant = found - tenants_.begin();
  }
}

void BreakdownRecorder::Update(std::size_t owner, double seconds) {
  Owner& changed = owners_[owner];
  const std::int64_t running = workload_.LoadOf(owner).running;
  TenantUse& tenant = tenants_[changed.tenant];
  for (const auto& [resource, share] : changed.task)
    tenant.held[resource] += share * static_cast<double>(running - changed.running);
  changed.running = running;
  tenant.dominant_share.Set(seconds, Dominant(tenant.held));
}

void BreakdownRecorder::AddJobs(Breakdown& breakdown) const {
  std::map<JobGroup*, Observations> waits;
  for (std::size_t i = 0; i < trace_.jobs.size(); ++i) {
    const Job& job = trace_.jobs[i];
    const std::array<JobGroup*, 2> groups = {
        &breakdown.sizes[SizeClassOf(SizeOf(job))],
        &breakdown.tenants[owners_[workload_.OwnerOf(job)].tenant]};
    for (JobGroup* group : groups) {
      ++group->jobs;
      if (const std::optional<absl::Duration> wait = workload_.WaitOf(i))
        waits[group].Add(absl::ToDoubleSeconds(*wait));
    }
  }
  for (const auto& [group, observations] : waits) {
    group->finished_jobs = observations.count();
    group->job_wait = observations.Summarize();
  }
}

Breakdown BreakdownRecorder::Finish(double seconds) const {
  Breakdown breakdown = {.timeline = history_.Timeline(seconds, kBreakdownPeriods)};
  for (const TenantUse& use : tenants_) {
    Tenant& tenant = breakdown.tenants.emplace_back();
    tenant.name = use.name;
    tenant.mean_share = use.dominant_share.Mean(0, seconds);
    for (const Period& period : breakdown.timeline) {
      tenant.shares.push_back(use.dominant_share.Mean(
          period.start_seconds, period.start_seconds + seconds / kBreakdownPeriods));
    }
  }
  for (std::size_t i = 1; i < kSizeBounds.size(); ++i)
    breakdown.sizes.push_back({{}, kSizeBounds.at(i - 1), kSizeBounds.at(i)});
  AddJobs(breakdown);
  std::erase_if(breakdown.sizes, [](const SizeClass& size) { return size.jobs == 0; });
  return breakdown;
}

}  // namespace fairfill::replay
