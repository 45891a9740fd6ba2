#pragma once

// An oracle that shares no arithmetic with the scheduler. It is for a few tasks on a few servers.

#include <functional>
#include <vector>

#include "fairfill/model.h"

namespace fairfill::test {

// Whether these tasks fit the servers all at once, when nothing else runs. It tries every server
// and every card for each. A framework is listed once for each of its tasks, side by side.
bool FitTogether(const std::vector<Server>& servers, const std::vector<const Framework*>& tasks);

// A server, with what its tasks leave. No amount is below zero.
struct Machine {
  const Server* server;
  Resources left;
  std::vector<Milli> cards;  // Of its one device resource.
  std::vector<const Framework*> tasks = {};
};

// The same beside tasks that run already. `accepts`, if given, has the last word on each way.
using WayJudge = std::function<bool(const std::vector<Machine>&)>;
bool FitTogetherOn(std::vector<Machine> machines, const std::vector<const Framework*>& tasks,
                   const WayJudge& accepts = nullptr);

}  // namespace fairfill::test
