// The round-robin server choice: each round visits the servers in a fresh random order, and at
// each the lowest-scoring framework that fits there gets a task.

#include "scheduler_core/fill/contender_index.h"
#include "scheduler_core/fill/fill.h"
#include "scheduler_core/fill/round_order.h"

namespace fairfill {

void FillRoundRobin(Fill& fill, std::int64_t most_per_visit) {
  std::vector<Contender>& contenders = fill.contenders();
  const bool only_gained = std::all_of(contenders.begin(), contenders.end(),
                                       [](const Contender& entry) { return entry.only_gained; });
  std::vector<ServerSlot> servers = only_gained ? fill.gained() : fill.state().index.active();
  ContenderIndex index(fill, !only_gained);
  // With the task count in the seed, a run of small fills does not start at the same server.
  const std::uint64_t seed = fill.settings().seed ^ (fill.cluster().tasks().size() << 32U);

  std::size_t left = contenders.size();
  for (std::uint64_t round = 0; left > 0 && !servers.empty(); ++round) {
    ShuffleForRound(fill.cluster(), seed, round, servers);
    std::vector<ServerSlot> served;  // A server that nobody fits now will never be fitted.
    for (auto server = servers.begin(); left > 0 && server != servers.end();) {
      const std::uint32_t lowest = index.Lowest(*server);
      if (lowest == kNoSlot) {
        ++server;
        continue;
      }
      const TaskId next_id = fill.cluster().next_task_id();
      if (!fill.Serve(contenders[lowest], *server, most_per_visit)) return;
      index.Refresh(lowest);
      if (contenders[lowest].head == kNoSlot) --left;
      // A gang that could not start does not use up the server's turn.
      if (fill.cluster().next_task_id() != next_id) served.push_back(*server++);
    }
    servers = std::move(served);
  }
  for (Contender& contender : contenders) {
    if (contender.head != kNoSlot) fill.Block(contender);
  }
}

}  // namespace fairfill
