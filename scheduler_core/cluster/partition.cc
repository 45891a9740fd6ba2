#include "scheduler_core/cluster/partition.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"

namespace fairfill {

std::string Partition::Definition::Key() const {
  const auto key_of = [](const std::optional<Framework>& rule) {
    return rule ? PlacementRule::KeyOf(*rule) : "";
  };
  return absl::StrCat(static_cast<int>(by), label, "\4", key_of(members), "\4",
                      absl::StrJoin(required_labels, "\1"), "\4", key_of(counts_for));
}

Partition::Partition(const Definition& definition)
    : by_(definition.by), label_(definition.label), required_labels_(definition.required_labels) {
  if (definition.members) members_.emplace(*definition.members);
  if (definition.counts_for) counts_for_.emplace(*definition.counts_for);
}

// Null if the server is in no domain.
const std::string* Partition::ValueFor(const Server& server) const {
  const auto has_label = [&](const std::string& key) { return server.labels.contains(key); };
  if ((members_ && !members_->Admits(server)) || !std::ranges::all_of(required_labels_, has_label))
    return nullptr;
  if (by_ != Definition::By::kLabel) return &label_;
  const auto found = server.labels.find(label_);
  return found == server.labels.end() ? nullptr : &found->second;
}

bool Partition::CountUsable(Domain& domain, int change) {
  const bool counted = domain.usable > 0;
  domain.usable += change;
  if (counted == (domain.usable > 0)) return false;
  size_ += change;
  return domain.servers.size() > 1;
}

bool Partition::Remove(ServerSlot slot) {
  if (DomainOf(slot) == kNoSlot) return false;
  const DomainId id = std::exchange(domain_of_[slot], kNoSlot);
  if (is_by_server()) {
    --size_;
    return false;
  }
  Domain& domain = domains_[id];
  const bool has_flipped = is_usable_[slot] && CountUsable(domain, -1);
  std::erase(domain.servers, slot);
  if (domain.servers.empty()) domains_.Remove(domain.value);
  return has_flipped;
}

bool Partition::Put(ServerSlot slot, const Server* server) {
  const std::string* value = server == nullptr ? nullptr : ValueFor(*server);
  const bool is_usable = value != nullptr && (!counts_for_ || counts_for_->Admits(*server));
  if (value != nullptr && !is_by_server() && DomainOf(slot) != kNoSlot &&
      ValueOf(DomainOf(slot)) == *value && is_usable_[slot] == is_usable)
    return false;
  const bool has_flipped = Remove(slot);
  if (value == nullptr || (is_by_server() && !is_usable)) return has_flipped;
  if (slot >= domain_of_.size()) domain_of_.resize(slot + 1, kNoSlot);
  if (is_by_server()) {
    domain_of_[slot] = slot;
    ++size_;
    return false;
  }
  DomainId id = domains_.Find(*value);
  if (id == kNoSlot) {
    id = domains_.Add(*value);
    domains_[id].value = *value;
  }
  domain_of_[slot] = id;
  is_usable_.resize(domain_of_.size());
  is_usable_[slot] = is_usable;
  domains_[id].servers.push_back(slot);
  return (is_usable && CountUsable(domains_[id], 1)) || has_flipped;
}

}  // namespace fairfill
