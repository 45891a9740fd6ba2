#include "tests/support/plain_claims.h"

#include <algorithm>
#include <set>

namespace fairfill::test {
namespace {

Milli AmountNamed(const Resources& amounts, const std::string& resource) {
  const auto found = amounts.find(resource);
  return found == amounts.end() ? 0 : found->second;
}

std::vector<std::string> LackingFor(const PlainClaims::Running& task,
                                    const PlainClaims::State& state) {
  std::vector<std::string> lacking;
  for (const auto& [resource, amount] : task.framework->demand) {
    Milli left = AmountNamed(task.server->capacity, resource);
    for (const PlainClaims::Running& other : state)
      left -= other.server == task.server ? AmountNamed(other.framework->demand, resource) : 0;
    if (left < amount) lacking.push_back(resource);
  }
  return lacking;
}

}  // namespace

bool PlainClaims::Fits(const Running& task, const State& state) {
  return LackingFor(task, state).empty();
}

std::int64_t PlainClaims::TasksOf(const Framework& framework, const State& state) {
  return std::ranges::count(state, &framework, &Running::framework);
}

const Queue& PlainClaims::QueueOf(const Framework& framework) const {
  return *std::ranges::find(spec_.queues, framework.queue, &Queue::name);
}

Milli PlainClaims::Total(const std::string& resource) const {
  Milli total = 0;
  for (const Server& server : spec_.servers) total += AmountNamed(server.capacity, resource);
  return total;
}

// With `beside`, only the tasks that use that resource too.
Milli PlainClaims::Use(const std::string& queue, const std::string& resource, const State& state,
                       const std::string& beside) {
  Milli use = 0;
  for (const Running& task : state) {
    if (task.framework->queue == queue &&
        (beside.empty() || task.framework->demand.contains(beside)))
      use += AmountNamed(task.framework->demand, resource);
  }
  return use;
}

bool PlainClaims::HasBorrowed(const std::string& queue, const State& state) const {
  const Resources& guarantee = std::ranges::find(spec_.queues, queue, &Queue::name)->guarantee;
  return std::ranges::any_of(state, [&](const Running& task) {
    return std::ranges::any_of(task.framework->demand, [&](const auto& need) {
      return Use(queue, need.first, state) > AmountNamed(guarantee, need.first);
    });
  });
}

bool PlainClaims::Guarantees(const Claim& claim, const Framework& owner, const State& state) const {
  State granted = state;
  granted.insert(granted.end(), claim.tasks, {&claim.framework, claim.server});
  const Queue& mine = QueueOf(claim.framework);
  const Queue& theirs = QueueOf(owner);
  const auto is_within = [&](const Queue& queue, const std::string& resource, const State& then) {
    return queue.guarantee.contains(resource) &&
           Use(queue.name, resource, then) <= queue.guarantee.at(resource);
  };
  const auto is_owed = [&](const std::string& resource) {
    return is_within(mine, resource, granted);
  };
  const auto has_borrowed = [&](const std::string& resource) {
    return Use(theirs.name, resource, state) > AmountNamed(theirs.guarantee, resource);
  };
  if (std::ranges::any_of(owner.demand,
                          [&](const auto& need) { return is_within(theirs, need.first, state); }))
    return std::ranges::all_of(claim.lacking, is_owed) &&
           std::ranges::any_of(claim.lacking, has_borrowed);
  return std::ranges::all_of(claim.lacking, [&](const std::string& resource) {
    return std::ranges::any_of(claim.framework.demand, [&](const auto& need) {
      return is_owed(need.first) &&
             Use(mine.name, resource, granted, need.first) * Total(need.first) <=
                 mine.guarantee.at(need.first) * Total(resource);
    });
  });
}

bool PlainClaims::MayEvict(const Claim& claim, const Framework& owner, const State& before,
                           const State& after) const {
  const Queue& mine = QueueOf(claim.framework);
  const Queue& theirs = QueueOf(owner);
  if (!owner.preemptible && !is_lenient_) return false;
  if (&mine == &theirs) {
    return (claim.framework.priority > owner.priority &&
            mine.preempt_within != PreemptWithin::kNone) ||
           (is_lenient_ && claim.framework.priority == owner.priority &&
            &claim.framework != &owner && mine.preempt_within == PreemptWithin::kShare);
  }
  const auto is_ahead = [&](const auto& need) {
    return Use(theirs.name, need.first, before) * mine.weight >
           Use(mine.name, need.first, before) * theirs.weight;
  };
  const bool outranks =
      mine.priority > theirs.priority || (is_lenient_ && mine.priority == theirs.priority &&
                                          std::ranges::any_of(owner.demand, is_ahead));
  const auto keeps_its_guarantee = [&](const auto& need) {
    return Use(theirs.name, need.first, after) >= AmountNamed(theirs.guarantee, need.first);
  };
  return Guarantees(claim, owner, before) ||
         (outranks && std::ranges::all_of(owner.demand, keeps_its_guarantee));
}

// Tries each next victim on the claim's server: a task, or a gang that has none to spare.
void PlainClaims::Clear(const Claim& claim, const State& state, std::vector<State>& ways) const {
  const std::vector<std::string> lacking = LackingFor({&claim.framework, claim.server}, state);
  if (lacking.empty()) {
    State granted = state;
    granted.push_back({&claim.framework, claim.server});
    return Place({claim.framework, claim.tasks - 1}, granted, ways);
  }
  std::set<const Framework*> tried;
  for (std::size_t i = 0; i < state.size(); ++i) {
    const Framework& owner = *state[i].framework;
    const auto helps = [&](const std::string& resource) { return owner.demand.contains(resource); };
    if (state[i].server != claim.server || std::ranges::none_of(lacking, helps) ||
        !tried.insert(&owner).second)
      continue;
    State after = state;
    after.erase(after.begin() + static_cast<std::ptrdiff_t>(i));
    if (TasksOf(owner, after) < owner.min_tasks)
      std::erase_if(after, [&](const Running& task) { return task.framework == &owner; });
    if (MayEvict(claim, owner, state, after)) Clear(claim, after, ways);
  }
}

void PlainClaims::Place(const Claim& claim, const State& state, std::vector<State>& ways) const {
  if (claim.tasks == 0) return ways.push_back(state);
  for (const Server& server : spec_.servers) {
    const std::vector<std::string>& allowed = claim.framework.servers;
    if (!allowed.empty() && std::ranges::count(allowed, server.name) == 0) continue;
    Clear({claim.framework, claim.tasks, &server, LackingFor({&claim.framework, &server}, state)},
          state, ways);
  }
}

std::vector<PlainClaims::State> PlainClaims::WaysToStart(const Framework& framework,
                                                         const State& state) const {
  const std::int64_t tasks = TasksOf(framework, state);
  std::vector<State> ways;
  if (framework.may_preempt && tasks < framework.max_tasks)
    Place({framework, std::max<std::int64_t>(1, framework.min_tasks - tasks)}, state, ways);
  return ways;
}

}  // namespace fairfill::test
