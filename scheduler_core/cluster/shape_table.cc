#include "scheduler_core/cluster/shape_table.h"

#include "absl/strings/str_cat.h"

namespace fairfill {

namespace {

bool HasTopology(const Framework& framework) {
  return !framework.topology.empty() || !framework.groups.empty();
}

std::string KeyOfRule(const Framework& framework, const Closure& closure) {
  std::string key = PlacementRule::KeyOf(framework);
  if (closure.windows > 0)
    absl::StrAppend(&key, "\5", closure.edition, "\5", closure.windows, "\5", closure.queue);
  return key;
}

}  // namespace

std::string ShapeTable::KeyOf(const Framework& framework, const Closure& closure) {
  constexpr std::size_t kUsualBytes = 48;
  std::string key;
  key.reserve(kUsualBytes + framework.selector.size());
  for (const auto& [name, amount] : framework.demand)
    absl::StrAppend(&key, name, "\1", amount, "\1");
  if (framework.max_per_server || framework.min_tasks > 1 || !framework.gang.empty() ||
      HasTopology(framework)) {
    absl::StrAppend(&key, "\2", framework.name, "\2", framework.max_per_server.value_or(0),
                    HasTopology(framework) ? "t" : "");
  }
  absl::StrAppend(&key, "\3", KeyOfRule(framework, closure));
  return key;
}

std::uint32_t ShapeTable::UseRule(const Framework& framework, const Closure& closure,
                                  const NamedSlots<ServerEntry>& servers,
                                  const Calendar& calendar) {
  const std::string key = KeyOfRule(framework, closure);
  std::uint32_t slot = rules_.Find(key);
  if (slot == kNoSlot) {
    slot = rules_.Add(key);
    rules_[slot] = {.rule = PlacementRule(framework), .closure = closure, .key = key};
    const PlacementRule& rule = *rules_[slot].rule;
    rules_[slot].mask = eligibility_.Add([&](ServerSet& admitted) {
      if (rule.servers().empty()) labelled_.FindAdmitted(rule, admitted);
      for (const std::string& name : rule.servers()) {
        if (const ServerSlot server = servers.Find(name); server != kNoSlot)
          admitted.Put(server, rule.Admits(*servers[server].spec));
      }
      calendar.RemoveClosed(closure, admitted);
    });
  }
  ++rules_[slot].users;
  return slot;
}

ShapeSlot ShapeTable::Create(const std::string& key, const Framework& framework, Demand demand,
                             const Closure& closure, const NamedSlots<ServerEntry>& servers,
                             const Calendar& calendar) {
  const ShapeSlot slot = Add(key);
  const std::uint32_t rule = UseRule(framework, closure, servers, calendar);
  const ResourceSet resources = ResourcesIn(demand);
  (*this)[slot] = {.demand = std::move(demand),
                   .resources = resources,
                   .rule_mask = rules_[rule].mask,
                   .mask = rules_[rule].mask,
                   .serial = next_serial_++,
                   .members = {},
                   .rule = rule,
                   .has_topology = HasTopology(framework),
                   .meets_windows = closure.windows > 0,
                   .key = key};
  return slot;
}

void ShapeTable::Destroy(ShapeSlot slot) {
  const ShapeEntry& shape = (*this)[slot];
  if (with_own_mask_.erase(slot) != 0) eligibility_.Remove(shape.mask);
  if (RuleEntry& rule = rules_[shape.rule]; --rule.users == 0) {
    eligibility_.Remove(rule.mask);
    rules_.Remove(rule.key);
  }
  Remove(shape.key);
}

void ShapeTable::Join(ShapeSlot slot, FrameworkSlot member) {
  if (member >= positions_.size()) positions_.resize(member + 1);
  positions_[member] = (*this)[slot].members.size();
  (*this)[slot].members.push_back(member);
}

void ShapeTable::Move(ShapeEntry& shape, FrameworkSlot member, std::uint32_t position) {
  const FrameworkSlot other = std::exchange(shape.members[position], member);
  shape.members[positions_[member]] = other;
  std::swap(positions_[other], positions_[member]);
}

void ShapeTable::SetWaiting(ShapeSlot slot, FrameworkSlot member, bool waiting) {
  ShapeEntry& shape = (*this)[slot];
  if (waiting == (positions_[member] < shape.waiting_count)) return;
  waiting_frameworks_ += waiting ? 1 : -1;
  Move(shape, member, waiting ? shape.waiting_count++ : --shape.waiting_count);
  if (shape.waiting_count == 0) {
    waiting_.erase(slot);
  } else {
    waiting_.insert(slot);
  }
}

void ShapeTable::Leave(ShapeSlot slot, FrameworkSlot member) {
  ShapeEntry& shape = (*this)[slot];
  SetWaiting(slot, member, false);
  Move(shape, member, shape.members.size() - 1);
  shape.members.pop_back();
}

void ShapeTable::GiveOwnMask(ShapeSlot slot) {
  ShapeEntry& shape = (*this)[slot];
  shape.mask = eligibility_.Add(
      [&](ServerSet& servers) { servers = eligibility_.ServersOf(shape.rule_mask); });
  with_own_mask_.insert(slot);
}

void ShapeTable::AddServer(const Server& server, ServerSlot slot, const Calendar& calendar) {
  labelled_.Add(server, slot);
  for (std::uint32_t rule = 0; rule < rules_.slot_count(); ++rule) {
    const RuleEntry& entry = rules_[rule];
    if (entry.users > 0)
      eligibility_.Set(entry.mask, slot,
                       entry.rule->Admits(server) && !calendar.Closes(entry.closure, slot));
  }
}

}  // namespace fairfill
