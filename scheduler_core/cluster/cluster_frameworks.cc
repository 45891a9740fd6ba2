// Cluster: frameworks, their shapes, and where they may run.

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "scheduler_core/cluster/cluster.h"

namespace fairfill {
namespace {

std::string ShapeKey(const Framework& framework) {
  std::string key;
  for (const auto& [name, amount] : framework.demand)
    absl::StrAppend(&key, name, "\1", amount, "\1");
  if (framework.max_per_server || framework.min_tasks > 1) {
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
    ++framework_epoch_;
  }
  NoteChange(slot, now);
  FrameworkEntry& entry = frameworks_[slot];
  const std::shared_ptr<const Framework> old = std::exchange(entry.spec, std::move(framework));
  entry.weight = entry.spec->weight;
  entry.max_tasks = entry.spec->max_tasks.value_or(kUnlimited);
  entry.min_tasks = std::min(entry.spec->min_tasks, entry.max_tasks);

  const std::string key = ShapeKey(*entry.spec);
  const ShapeSlot old_shape = entry.shape;
  if (old && shapes_[old_shape].key == key) return;
  FAIRFILL_CHECK(!old || old->demand == entry.spec->demand ||
                 (entry.tasks.empty() && entry.reservations.empty()));
  // Joining first keeps alive the resources and the rule that both shapes use.
  JoinShape(slot, key);
  if (old) LeaveShape(slot, old_shape, *old);
}

void Cluster::RemoveFramework(FrameworkSlot slot) {
  const FrameworkEntry& entry = frameworks_[slot];
  FAIRFILL_CHECK(entry.tasks.empty() && entry.reservations.empty());
  LeaveShape(slot, entry.shape, *entry.spec);
  frameworks_.Remove(entry.name());
  ++framework_epoch_;
}

// As few servers as can be told at once to include all that the rule admits.
std::vector<ServerSlot> Cluster::CandidatesFor(const PlacementRule& rule) const {
  std::vector<ServerSlot> slots;
  if (!rule.servers().empty()) {
    for (const std::string& name : rule.servers()) slots.push_back(servers_.Find(name));
    std::erase(slots, kNoSlot);
    return slots;
  }
  std::vector<const absl::btree_set<ServerSlot>*> narrowest;
  std::size_t fewest = servers_.size();
  for (const Selector::Requirement& requirement : rule.selector().requirements()) {
    if (requirement.op != Selector::Operator::kIn) continue;
    auto groups = labelled_.Having(requirement.key, requirement.values);
    std::size_t count = 0;
    for (const auto* group : groups) count += group->size();
    if (count >= fewest) continue;
    fewest = count;
    narrowest = std::move(groups);
  }
  for (const auto* group : narrowest) slots.insert(slots.end(), group->begin(), group->end());
  for (ServerSlot slot = 0; fewest == servers_.size() && slot < servers_.slot_count(); ++slot) {
    if (servers_[slot].spec) slots.push_back(slot);
  }
  return slots;
}

std::uint32_t Cluster::UseRule(const Framework& framework) {
  const std::string key = PlacementRule::KeyOf(framework);
  std::uint32_t slot = rules_.Find(key);
  if (slot == kNoSlot) {
    slot = rules_.Add(key);
    RuleEntry& entry = rules_[slot];
    entry = {.rule = PlacementRule(framework), .key = key, .gate = gates_.Add()};
    for (const ServerSlot server : CandidatesFor(*entry.rule)) {
      gates_.Set(entry.gate, server, entry.rule->Admits(*servers_[server].spec));
    }
    ++gate_epoch_;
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
                            .rule_gate = rules_[rule].gate,
                            .gate = rules_[rule].gate,
                            .serial = next_shape_serial_++,
                            .members = {},
                            .rule = rule,
                            .key = key};
  }
  ShapeEntry& shape = shapes_[entry.shape];
  shape.members.push_back(slot);

  entry.per_server.clear();
  if (!entry.spec->max_per_server) return;
  shape.gate = gates_.Add();
  ++gate_epoch_;
  capped_shapes_.insert(entry.shape);
  for (ServerSlot server = 0; server < servers_.slot_count(); ++server) {
    gates_.Set(shape.gate, server, gates_.IsOpen(shape.rule_gate, server));
  }
  for (const TaskId id : entry.tasks) CountOnServer(slot, tasks_.at(id).server, 1);
  for (const auto& [place, tasks] : entry.reservations) {
    if (place.second == ReservationKind::kHandover) CountOnServer(slot, place.first, tasks);
  }
}

void Cluster::LeaveShape(FrameworkSlot slot, ShapeSlot shape_slot, const Framework& spec) {
  ShapeEntry& shape = shapes_[shape_slot];
  std::erase(shape.members, slot);
  if (!shape.members.empty()) return;
  if (capped_shapes_.erase(shape_slot) != 0) gates_.Remove(shape.gate);
  if (RuleEntry& rule = rules_[shape.rule]; --rule.users == 0) {
    gates_.Remove(rule.gate);
    rules_.Remove(rule.key);
  }
  DropResources(spec.demand);
  shapes_.Remove(shape.key);
}

void Cluster::CountOnServer(FrameworkSlot framework, ServerSlot slot, std::int64_t change) {
  const ShapeEntry& shape = ShapeOf(framework);
  if (shape.gate == shape.rule_gate) return;
  auto& per_server = frameworks_[framework].per_server;
  if (change != 0 && (per_server[slot] += change) == 0) per_server.erase(slot);
  gates_.Set(shape.gate, slot, AllowedOn(framework, slot) > 0);
  if (change < 0) dirt_.gained.Insert(slot);
}

std::int64_t Cluster::AllowedOn(FrameworkSlot framework, ServerSlot slot) const {
  const ShapeEntry& shape = ShapeOf(framework);
  if (!gates_.IsOpen(shape.rule_gate, slot)) return 0;
  if (shape.gate == shape.rule_gate) return kUnlimited;
  const FrameworkEntry& entry = frameworks_[framework];
  const auto held = entry.per_server.find(slot);
  const std::int64_t count = held == entry.per_server.end() ? 0 : held->second;
  return std::max<std::int64_t>(0, *entry.spec->max_per_server - count);
}

std::int64_t Cluster::RoomFor(FrameworkSlot framework, ServerSlot slot) const {
  return std::min(AllowedOn(framework, slot),
                  TasksThatFit(ShapeOf(framework).demand, servers_[slot].available));
}

// Called before each change that can make a framework want tasks.
void Cluster::NoteChange(FrameworkSlot slot, UnixMillis now) {
  FrameworkEntry& entry = frameworks_[slot];
  if (!entry.waiting()) entry.wait_since = now;
  if (!entry.reservations.empty()) dirt_.unsettled_frameworks.Insert(slot);
}

void Cluster::SetLeaseExpired(FrameworkSlot slot, bool expired, UnixMillis now) {
  NoteChange(slot, now);
  frameworks_[slot].lease_expired = expired;
}

}  // namespace fairfill
