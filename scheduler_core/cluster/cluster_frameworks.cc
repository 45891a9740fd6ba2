// Cluster: frameworks, their shapes, and where they may run.

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "scheduler_core/cluster/cluster.h"

namespace fairfill {
namespace {

std::string ShapeKey(const Framework& framework) {
  constexpr std::size_t kUsualBytes = 48;
  std::string key;
  key.reserve(kUsualBytes + framework.selector.size());
  for (const auto& [name, amount] : framework.demand)
    absl::StrAppend(&key, name, "\1", amount, "\1");
  if (framework.max_per_server || framework.min_tasks > 1 || !framework.gang.empty()) {
    absl::StrAppend(&key, "\2", framework.name, "\2", framework.max_per_server.value_or(0));
  }
  absl::StrAppend(&key, "\3", PlacementRule::KeyOf(framework));
  return key;
}

}  // namespace

void Cluster::PutFramework(std::shared_ptr<const Framework> framework, UnixMillis now) {
  FrameworkSlot slot = frameworks_.Find(framework->name);
  if (slot == kNoSlot) {
    slot = frameworks_.Add(framework->name);
    frameworks_[slot].past.arrival = next_arrival_++;
  } else {
    LeaveQueueAndGang(slot);
  }
  NoteChange(slot, now);
  FrameworkEntry& entry = frameworks_[slot];
  const std::shared_ptr<const Framework> old = std::exchange(entry.spec, std::move(framework));
  entry.weight = entry.spec->weight;
  entry.max_tasks = entry.spec->max_tasks.value_or(kUnlimited);
  entry.min_tasks = std::min(entry.spec->min_tasks, entry.max_tasks);

  const std::string key = ShapeKey(*entry.spec);
  const ShapeSlot old_shape = entry.shape;
  if (!old || shapes_[old_shape].key != key) {
    FAIRFILL_CHECK(!old || old->demand == entry.spec->demand || entry.idle());
    if (old) LeaveMembers(slot);
    // Joining first keeps alive the resources and the rule that both shapes use.
    JoinShape(slot, key);
    if (old) DropIfUnused(old_shape, *old);
    for (const TaskId id : entry.marked) changed_.unreconciled_servers.Insert(tasks_.at(id).server);
  }
  JoinQueueAndGang(slot);
  UpdateWaiting(slot);
  entry.spec->lease == absl::ZeroDuration() ? void(leased_.erase(slot))
                                            : void(leased_.insert(slot));
}

void Cluster::SetPast(FrameworkSlot slot, const FrameworkPast& past) {
  frameworks_[slot].past = past;
  next_arrival_ = std::max(next_arrival_, past.arrival + 1);
}

void Cluster::SetTimes(FrameworkSlot slot, const FrameworkTimes& times) {
  FrameworkPast& past = frameworks_[slot].past;
  past.wait_since = times.wait_since;
  past.backlog_since = times.backlog_since;
  past.job_start = times.job_start;
}

std::optional<UnixMillis> Cluster::StartOfJob(FrameworkSlot slot) const {
  std::optional<UnixMillis> start;
  const std::uint32_t gang = frameworks_[slot].gang;
  for (const FrameworkSlot member :
       gang == kNoSlot ? std::span<const FrameworkSlot>(&slot, 1) : gangs_[gang].members) {
    const FrameworkEntry& framework = frameworks_[member];
    if (framework.is_staying())
      start = std::min(framework.past.job_start, start.value_or(kUnlimited));
  }
  return start;
}

void Cluster::RemoveFramework(FrameworkSlot slot) {
  const FrameworkEntry& entry = frameworks_[slot];
  FAIRFILL_CHECK(entry.idle());
  LeaveQueueAndGang(slot);
  LeaveMembers(slot);
  DropIfUnused(entry.shape, *entry.spec);
  leased_.erase(slot);
  frameworks_.Remove(entry.name());
}

void Cluster::FindAdmitted(const PlacementRule& rule, ServerSet& admitted) const {
  if (rule.servers().empty()) return labelled_.FindAdmitted(rule, admitted);
  for (const std::string& name : rule.servers()) {
    if (const ServerSlot slot = servers_.Find(name); slot != kNoSlot)
      admitted.Put(slot, rule.Admits(*servers_[slot].spec));
  }
}

std::uint32_t Cluster::UseRule(const Framework& framework) {
  const std::string key = PlacementRule::KeyOf(framework);
  std::uint32_t slot = rules_.Find(key);
  if (slot == kNoSlot) {
    slot = rules_.Add(key);
    RuleEntry& entry = rules_[slot];
    entry = {.rule = PlacementRule(framework), .key = key};
    entry.mask = eligibility_.Add([&](ServerSet& servers) { FindAdmitted(*entry.rule, servers); });
  }
  ++rules_[slot].users;
  return slot;
}

void Cluster::JoinShape(FrameworkSlot slot, const std::string& key) {
  FrameworkEntry& entry = frameworks_[slot];
  entry.shape = shapes_.Find(key);
  if (entry.shape == kNoSlot) {
    entry.shape = shapes_.Add(key);
    const std::uint32_t rule = UseRule(*entry.spec);
    shapes_[entry.shape] = {.demand = UseResources(entry.spec->demand),
                            .rule_mask = rules_[rule].mask,
                            .mask = rules_[rule].mask,
                            .serial = next_shape_serial_++,
                            .members = {},
                            .rule = rule,
                            .key = key};
    shapes_[entry.shape].resources = ResourcesIn(shapes_[entry.shape].demand);
  }
  ShapeEntry& shape = shapes_[entry.shape];
  entry.place_in_shape = shape.members.size();
  shape.members.push_back(slot);
  ApplyCap(slot);
}

void Cluster::MoveWithinShape(FrameworkSlot slot, std::uint32_t place) {
  FrameworkEntry& entry = frameworks_[slot];
  std::vector<FrameworkSlot>& members = shapes_[entry.shape].members;
  const FrameworkSlot other = std::exchange(members[place], slot);
  members[entry.place_in_shape] = other;
  std::swap(frameworks_[other].place_in_shape, entry.place_in_shape);
}

void Cluster::SetWaiting(FrameworkSlot slot, bool waiting) {
  const FrameworkEntry& entry = frameworks_[slot];
  ShapeEntry& shape = shapes_[entry.shape];
  if (waiting) changed_.wanting_shapes.Insert(entry.shape);
  if (waiting == (entry.place_in_shape < shape.waiting_count)) return;
  waiting_frameworks_ += waiting ? 1 : -1;
  MoveWithinShape(slot, waiting ? shape.waiting_count++ : --shape.waiting_count);
  shape.waiting_count == 0 ? void(waiting_shapes_.erase(entry.shape))
                           : void(waiting_shapes_.insert(entry.shape));
}

void Cluster::LeaveMembers(FrameworkSlot slot) {
  std::vector<FrameworkSlot>& members = shapes_[frameworks_[slot].shape].members;
  SetWaiting(slot, false);
  MoveWithinShape(slot, members.size() - 1);
  members.pop_back();
}

void Cluster::DropIfUnused(ShapeSlot shape_slot, const Framework& spec) {
  const ShapeEntry& shape = shapes_[shape_slot];
  if (!shape.members.empty()) return;
  if (capped_shapes_.erase(shape_slot) != 0) eligibility_.Remove(shape.mask);
  if (RuleEntry& rule = rules_[shape.rule]; --rule.users == 0) {
    eligibility_.Remove(rule.mask);
    rules_.Remove(rule.key);
  }
  DropResources(spec.demand);
  shapes_.Remove(shape.key);
}

// Called before each change that can make a framework want tasks.
void Cluster::NoteChange(FrameworkSlot slot, UnixMillis now) {
  FrameworkEntry& entry = frameworks_[slot];
  if (!entry.waiting()) entry.past.wait_since = entry.past.backlog_since = now;
  if (!entry.reservations.empty() || entry.gang != kNoSlot)
    changed_.unreconciled_frameworks.Insert(slot);
}

void Cluster::SetLeaseExpired(FrameworkSlot slot, bool expired, UnixMillis now) {
  NoteChange(slot, now);
  frameworks_[slot].lease_expired = expired;
  UpdateWaiting(slot);
}

}  // namespace fairfill
