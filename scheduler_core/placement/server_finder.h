#pragma once

// The server for one task of a framework that has topology rules or preferences.
//
// The policy's best server is taken if the rules like no other better. Otherwise the policy chooses
// within an open domain, or among the next few open servers. What it keeps only saves time: until a
// server gains room or a rule opens one, those that it has passed over stay closed.

#include <tuple>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/container/node_hash_map.h"
#include "scheduler_core/rules/topology_rules.h"

namespace fairfill {

class Placer;

class ServerFinder {
 public:
  ServerFinder(const Cluster& cluster, Placer& placer) : cluster_(cluster), placer_(placer) {}

  // kNoSlot if the hard rules allow none that has room. `suggested` can take a task, or is kNoSlot.
  ServerSlot Find(FrameworkSlot slot, ServerSlot suggested);

  // The same, but only a server without any penalty will do. Do not ask both about one framework.
  ServerSlot FindWithoutPenalty(FrameworkSlot slot, ServerSlot suggested) {
    return FindIdeal(slot, suggested, MemoOf(slot));
  }

 private:
  struct Memo {
    std::tuple<std::uint64_t, std::uint64_t, std::uint64_t> valid_for = {};
    Penalty least = {};  // No server with room has less.
    // The first few servers, in the order of a Walk, that have room and no more penalty than that.
    std::vector<ServerSlot> shortlist = {};
    std::size_t next = 0;
  };

  // The active servers by domain, and then by name. Those in no domain come last.
  struct Walk {
    std::uint64_t revision = 0;
    std::vector<ServerSlot> servers;
    std::vector<std::uint32_t> domain_ends;  // By position, where its domain ends.
  };

  Memo& MemoOf(FrameworkSlot slot);
  const Walk& WalkOf(const Partition& partition);
  bool IsIdeal(FrameworkSlot slot, ServerSlot server, const Memo& memo) const;
  ServerSlot BestPreferred(FrameworkSlot slot, Memo& memo);
  ServerSlot FindIdeal(FrameworkSlot slot, ServerSlot suggested, Memo& memo);
  ServerSlot FindInOpenDomains(FrameworkSlot slot, Memo& memo);
  bool LowerExpectations(FrameworkSlot slot, Memo& memo);

  const Cluster& cluster_;
  Placer& placer_;
  absl::node_hash_map<FrameworkSlot, Memo> memos_;
  absl::node_hash_map<const Partition*, Walk> walks_;
};

}  // namespace fairfill
