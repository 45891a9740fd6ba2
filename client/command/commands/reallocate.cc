#include "client/command/command.h"
#include "client/command/output/outcome.h"
#include "client/command/output/progress.h"
#include "client/command/parts.h"
#include "client/command/shared_options.h"
#include "fairfill/client.h"
#include "scheduler_core/model/errors.h"
#include "scheduler_core/model/text.h"

namespace fairfill::cli {
namespace {

struct Reallocation {
  Moves moves = {};
  std::string policy = {};
  bool limit_reached = false;
  bool answered = false;
};

absl::Status Rebalance(const Invocation& invocation, Reallocation& result) {
  v1::ReallocateRequest request;
  FAIRFILL_RETURN_IF_ERROR(SetFillOptions(invocation.arguments, request.mutable_options()));
  const bool full = invocation.arguments.Text("--mode") == "full";
  request.set_mode(full ? v1::REALLOCATE_MODE_FULL : v1::REALLOCATE_MODE_MINIMAL);
  const std::optional<std::int64_t> limit = invocation.arguments.Count("--max-evictions");
  FAIRFILL_ASSIGN_OR_RETURN(const auto client, invocation.Connect());
  Progress progress(invocation.console, "Reallocating");
  return SendInParts(invocation, request, [&](auto& part) -> absl::StatusOr<bool> {
    // Each part of a dry run starts from the beginning, with nothing spent.
    const std::int64_t spent = part.dry_run() ? 0 : result.moves.evictions.tasks();
    if (limit) part.set_max_evictions(std::max<std::int64_t>(*limit - spent, 0));
    FAIRFILL_ASSIGN_OR_RETURN(const v1::ReallocateResponse reply, client->Reallocate(part));
    result.moves.Add(reply);
    result.policy = reply.policy();
    result.limit_reached |= reply.eviction_limit_reached();
    result.answered = true;
    progress.Set("Reallocating: " + result.moves.Describe() + " so far");
    return reply.more();
  });
}

void Print(const Invocation& invocation, Reallocation& result) {
  std::ostream& out = invocation.console.out;
  if (invocation.json()) {
    JsonWriter json(out);
    BeginOutcome(json, invocation).Key("policy").String(result.policy);
    result.moves.WriteFields(json.Key("eviction_limit_reached").Bool(result.limit_reached));
    json.EndObject();
    return;
  }
  out << "Reallocated with " << Printable(result.policy) << ": " << result.moves.Describe()
      << (result.moves.more ? ", and then stopped early.\n" : ".\n");
  if (result.limit_reached) out << "--max-evictions stopped it: run it again to go on.\n";
  result.moves.PrintTables(out, invocation.all());
}

absl::Status RunReallocate(const Invocation& invocation) {
  Reallocation result;
  absl::Status status = Rebalance(invocation, result);
  if (result.answered) Print(invocation, result);
  return status;
}

}  // namespace

CommandSpec ReallocateCommand() {
  return {.name = "reallocate",
          .summary = "Revoke and grant tasks to restore fairness",
          .options = {ModeOption(),
                      Option::Value("--max-evictions", Option::Type::kCount, "N",
                                    "Revoke at most N tasks"),
                      PolicyOption(), SeedOption(), StepOption(), AllOption()},
          .writes = true,
          .examples = {"fairfill reallocate --dry-run", "fairfill reallocate --max-evictions 100",
                       "fairfill reallocate --mode full"},
          .run = RunReallocate};
}

}  // namespace fairfill::cli
