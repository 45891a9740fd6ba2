#include "base/errors.h"
#include "base/text.h"
#include "client/command/command.h"
#include "client/command/fill_options.h"
#include "client/command/output/outcome.h"
#include "client/command/output/progress.h"
#include "client/command/shared_options.h"
#include "client/library/write_in_parts.h"
#include "fairfill/client.h"

namespace fairfill::cli {
namespace {

struct Reallocation {
  Moves moves = {};
  std::string policy = {};
  bool limit_reached = false;
  bool answered = false;
};

absl::Status Rebalance(const Invocation& invocation, Reallocation& result) {
  auto request = invocation.NewWrite<v1::ReallocateRequest>();
  FAIRFILL_RETURN_IF_ERROR(SetFillOptions(invocation.arguments, request.mutable_options()));
  const bool full = invocation.arguments.Text("--mode") == "full";
  request.set_mode(full ? v1::REALLOCATE_MODE_FULL : v1::REALLOCATE_MODE_MINIMAL);
  request.set_consolidate(invocation.arguments.Flag("--consolidate"));
  request.set_evict_gangs(invocation.arguments.Flag("--evict-gangs"));
  if (full && (request.consolidate() || request.evict_gangs())) {
    return UsageError("--consolidate and --evict-gangs do not go with --mode full");
  }
  if (const auto limit = invocation.arguments.Count("--max-evictions")) {
    request.set_max_evictions(*limit);
  }
  FAIRFILL_ASSIGN_OR_RETURN(const auto client, invocation.Connect());
  Progress progress(invocation.console, "Reallocating");
  const auto send = [&](const auto& part) { return client->Reallocate(part); };
  return WriteInParts(request, send, [&](const v1::ReallocateResponse& reply) {
    result.moves.Add(reply);
    result.policy = reply.policy();
    result.limit_reached |= reply.eviction_limit_reached();
    result.answered = true;
    progress.Set("Reallocating: " + result.moves.Describe() + " so far");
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
  return {
      .name = "reallocate",
      .summary = "Preempt tasks to restore fairness",
      .options = {ModeOption(),
                  Option::Value("--max-evictions", Option::Type::kCount, "N",
                                "Evict at most N tasks"),
                  Option::Flag("--consolidate", "Also move tasks, to fit one that fits nowhere"),
                  Option::Flag("--evict-gangs", "Also evict whole gangs for a fair share"),
                  PolicyOption(), SeedOption(), StepOption(), AllOption()},
      .writes = true,
      .examples = {"fairfill reallocate --dry-run", "fairfill reallocate --max-evictions 100",
                   "fairfill reallocate --consolidate --evict-gangs",
                   "fairfill reallocate --mode full"},
      .run = RunReallocate};
}

}  // namespace fairfill::cli
