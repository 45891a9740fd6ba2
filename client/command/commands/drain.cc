#include "base/errors.h"
#include "base/text.h"
#include "client/command/command.h"
#include "client/command/output/outcome.h"
#include "client/command/output/progress.h"
#include "client/command/shared_options.h"
#include "client/library/write_in_parts.h"
#include "fairfill/client.h"

namespace fairfill::cli {
namespace {

absl::Status Drain(const Invocation& invocation, std::optional<Moves>& moves) {
  auto request = invocation.NewWrite<v1::DrainRequest>();
  request.set_server(invocation.arguments.Text("SERVER"));
  FAIRFILL_ASSIGN_OR_RETURN(const auto client, invocation.Connect());
  const Progress progress(invocation.console, "Draining");
  const auto send = [&](const auto& part) { return client->Drain(part); };
  return WriteInParts(request, send, [&](const v1::DrainResponse& reply) {
    if (!moves) moves.emplace();
    moves->Add(reply);
  });
}

void Print(const Invocation& invocation, Moves& moves) {
  std::ostream& out = invocation.console.out;
  if (invocation.json()) {
    JsonWriter json(out);
    moves.WriteFields(BeginOutcome(json, invocation));
    json.EndObject();
    return;
  }
  out << "Draining " << Printable(invocation.arguments.Text("SERVER")) << ": " << moves.Describe()
      << (moves.more ? ", with more to move.\n" : ".\n");
  moves.PrintTables(out, invocation.all());
  if (!moves.stuck.empty()) out << "\nThe drain goes on: stuck tasks move as soon as they can.\n";
}

absl::Status RunDrain(const Invocation& invocation) {
  std::optional<Moves> moves;
  absl::Status status = Drain(invocation, moves);
  if (moves) Print(invocation, *moves);
  return status;
}

}  // namespace

CommandSpec DrainCommand() {
  return {.name = "drain",
          .summary = "Move a server's tasks away as room allows",
          .options = {Option::Positional("SERVER", "The server to empty"), AllOption()},
          .writes = true,
          .examples = {"fairfill drain node-3 --dry-run", "fairfill drain node-3"},
          .run = RunDrain};
}

}  // namespace fairfill::cli
