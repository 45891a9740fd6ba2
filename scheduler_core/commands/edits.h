#pragma once

#include "absl/status/status.h"
#include "fairfill/commands.h"
#include "scheduler_core/draft/draft.h"

// The commands that change only what the caller names. After an error, the caller reverts the
// draft.
namespace fairfill {

absl::Status Edit(Draft& draft, const Apply& apply);
absl::Status Edit(Draft& draft, const RemoveServer& remove);
absl::Status Edit(Draft& draft, const RemoveFramework& remove);
inline absl::Status Edit(Draft&, const RemoveQueue&) { return absl::UnimplementedError("queues"); }
inline absl::Status Edit(Draft&, const Adopt&) { return absl::UnimplementedError("Adopt"); }
absl::Status Edit(Draft& draft, const SetMaxTasks& set);
absl::Status Edit(Draft& draft, const SetServerState& set);  // Moves no task.
absl::Status Edit(Draft& draft, const Release& release);     // Does not refill.

// Ends all of a framework's tasks and reservations.
void Clear(Draft& draft, FrameworkSlot slot, EndReason reason);

}  // namespace fairfill
