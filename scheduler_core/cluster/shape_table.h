#pragma once

#include "scheduler_core/cluster/calendar.h"
#include "scheduler_core/cluster/entries.h"
#include "scheduler_core/cluster/label_index.h"
#include "scheduler_core/cluster/slots.h"

namespace fairfill {

// The shapes of the frameworks: where each may run, and which of its members wait.
class ShapeTable : public KeyedSlots<ShapeEntry> {
 public:
  // Frameworks have the same shape if they have the same key.
  static std::string KeyOf(const Framework& framework, const Closure& closure = {});

  const Eligibility& eligibility() const { return eligibility_; }
  const LabelIndex& labelled() const { return labelled_; }
  const PlacementRule& RuleOf(const ShapeEntry& shape) const { return *rules_[shape.rule].rule; }
  const std::string& RuleKeyOf(const ShapeEntry& shape) const { return rules_[shape.rule].key; }
  const Closure& ClosureOf(const ShapeEntry& shape) const { return rules_[shape.rule].closure; }
  const absl::btree_set<ShapeSlot>& waiting() const {
    return waiting_;
  }  // With a member that does.
  std::size_t waiting_frameworks() const { return waiting_frameworks_; }
  const absl::btree_set<ShapeSlot>& with_own_mask() const { return with_own_mask_; }

  ShapeSlot Create(const std::string& key, const Framework& framework, Demand demand,
                   const Closure& closure, const NamedSlots<ServerEntry>& servers,
                   const Calendar& calendar);
  void Destroy(ShapeSlot slot);  // It must have no members.

  void Join(ShapeSlot slot, FrameworkSlot member);
  void Leave(ShapeSlot slot, FrameworkSlot member);
  void SetWaiting(ShapeSlot slot, FrameworkSlot member, bool waiting);

  // For a rule that depends on other tasks. The shape gets a mask apart from its placement rule's,
  // in which servers can then be closed and opened again.
  void GiveOwnMask(ShapeSlot slot);
  void SetOpen(const ShapeEntry& shape, ServerSlot server, bool is_open) {
    eligibility_.Set(shape.mask, server, is_open && eligibility_.Allows(shape.rule_mask, server));
  }

  void AddServer(const Server& server, ServerSlot slot, const Calendar& calendar);
  void RemoveServer(const Server& server, ServerSlot slot) { labelled_.Remove(server, slot); }

 private:
  std::uint32_t UseRule(const Framework& framework, const Closure& closure,
                        const NamedSlots<ServerEntry>& servers, const Calendar& calendar);
  void Move(ShapeEntry& shape, FrameworkSlot member, std::uint32_t position);

  KeyedSlots<RuleEntry> rules_;
  Eligibility eligibility_;
  LabelIndex labelled_;
  absl::btree_set<ShapeSlot> with_own_mask_;
  absl::btree_set<ShapeSlot> waiting_;
  std::size_t waiting_frameworks_ = 0;
  std::vector<std::uint32_t> positions_;  // By framework, among the members of its shape.
  std::uint64_t next_serial_ = 1;
};

}  // namespace fairfill
