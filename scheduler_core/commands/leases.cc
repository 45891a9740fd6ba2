#include "scheduler_core/commands/leases.h"

#include "scheduler_core/commands/edits.h"

namespace fairfill {

void Leases::Restart(Draft& draft, const std::string& name) {
  UnixMillis& heard = heard_.try_emplace(name, draft.now()).first->second;
  draft.OnUndo([this, name, before = heard](Cluster&) {
    if (heard_.contains(name)) heard_[name] = before;
  });
  heard = draft.now();
}

void Leases::Renew(Draft& draft, FrameworkSlot slot) {
  const FrameworkEntry& framework = draft.cluster().framework(slot);
  if (framework.spec->lease == absl::ZeroDuration()) return;
  Restart(draft, framework.name());
  if (framework.lease_expired) draft.SetLeaseExpired(slot, false);
}

void Leases::MakeUpFor(absl::Time last_batch, absl::Duration pause, absl::Duration down) {
  const UnixMillis last = absl::ToUnixMillis(last_batch);
  // Just short of the pause, or it would pass for having been heard in the next batch too.
  const UnixMillis most = absl::ToInt64Milliseconds(pause) - 1;
  for (auto& [name, heard] : heard_)
    heard += heard == last ? most : std::min(most, absl::ToInt64Milliseconds(down));
}

void Leases::Expire(Draft& draft) {
  const Cluster& cluster = draft.cluster();
  absl::erase_if(
      heard_, [&](const auto& entry) { return cluster.frameworks().Find(entry.first) == kNoSlot; });
  std::vector<FrameworkSlot> silent;
  for (const FrameworkSlot slot : cluster.leased()) {
    const FrameworkEntry& framework = cluster.framework(slot);
    if (framework.lease_expired) continue;
    const UnixMillis heard = heard_.try_emplace(framework.name(), draft.now()).first->second;
    if (absl::Milliseconds(draft.now() - heard) >= framework.spec->lease) silent.push_back(slot);
  }
  for (const FrameworkSlot slot : cluster.frameworks().Sorted(std::move(silent))) {
    Clear(draft, slot, EndReason::kLeaseExpired);
    draft.SetLeaseExpired(slot, true);
  }
}

}  // namespace fairfill
