#include "scheduler_core/placement/failed_searches.h"

namespace fairfill {

FailedSearches::Signature FailedSearches::SignatureOf(const Request& request) const {
  Signature signature;
  for (const TaskCount& part : request) {
    const ShapeEntry& shape = cluster_.ShapeOf(part.framework);
    signature.emplace_back(shape.serial, cluster_.shapes().eligibility().RevisionOf(shape.mask),
                           cluster_.topology().OpenedAt(part.framework), part.tasks);
  }
  return signature;
}

bool FailedSearches::WouldFailAgain(const Request& request) {
  const auto has_gained = [&](ServerSlot slot) {
    const Room& now = cluster_.server(slot).room.available();
    Room least = now;
    least.LimitTo(searched_[slot]);
    return least != now;
  };
  if (server_epoch_ != cluster_.server_epoch() ||
      std::ranges::any_of(touched_.slots(), has_gained)) {
    failures_.clear();
    touched_.Clear();
  }
  const auto failure = failures_.find(request[0].framework);
  return failure != failures_.end() && failure->second == SignatureOf(request);
}

void FailedSearches::Record(const Request& request) {
  if (failures_.empty()) {
    server_epoch_ = cluster_.server_epoch();
    searched_.resize(cluster_.servers().slot_count());
    for (ServerSlot slot = 0; slot < searched_.size(); ++slot) touched_.Insert(slot);
  }
  for (const ServerSlot slot : touched_.Take())
    searched_[slot] = cluster_.server(slot).room.available();
  failures_[request[0].framework] = SignatureOf(request);
}

}  // namespace fairfill
