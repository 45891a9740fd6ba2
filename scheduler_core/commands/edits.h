#pragma once

#include "absl/status/status.h"
#include "fairfill/commands.h"
#include "scheduler_core/draft/draft.h"

// The commands that change only what the caller names. After an error, the caller reverts the
// draft.
namespace fairfill {

absl::Status Edit(Draft& draft, const Apply& apply);  // Does not fill.
absl::Status Edit(Draft& draft, const RemoveServer& remove);
absl::Status Edit(Draft& draft, const RemoveFramework& remove);
absl::Status Edit(Draft& draft, const RemoveQueue& remove);
absl::Status Edit(Draft& draft, const RemoveWindow& remove);
absl::Status Edit(Draft& draft, const Adopt& adopt);
absl::Status Edit(Draft& draft, const SetMaxTasks& set);
absl::Status Edit(Draft& draft, const SetServerState& set);  // Moves no task.
absl::Status Edit(Draft& draft, const Release& release);     // Does not refill.

// The spec must be valid.
void PutIfChanged(Draft& draft, Server server);
absl::Status PutIfChanged(Draft& draft, Framework framework);

// Each task gets the `given` units, and for other devices those that suit the server best.
absl::Status AdoptTasks(Draft& draft, const Assignment& tasks, const Units& given);

// Lowers each framework's max_tasks by so many, and removes those with remove_when_done that are.
using EndedTasks = absl::btree_map<std::string, std::int64_t>;
absl::Status CountAsDone(Draft& draft, const EndedTasks& ended);

// Ends all of a framework's tasks and reservations.
void Clear(Draft& draft, FrameworkSlot slot, EndReason reason);

}  // namespace fairfill
