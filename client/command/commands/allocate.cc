#include "base/errors.h"
#include "base/text.h"
#include "client/command/command.h"
#include "client/command/fill_options.h"
#include "client/command/output/cluster_view.h"
#include "client/command/output/outcome.h"
#include "client/command/output/progress.h"
#include "client/command/output/units.h"
#include "client/command/shared_options.h"
#include "client/library/write_in_parts.h"
#include "fairfill/client.h"

namespace fairfill::cli {
namespace {

struct Allocation {
  Placements placements{};
  std::vector<v1::Reservation> reservations = {};
  std::optional<v1::AllocateResponse> last = {};
};

void PrintWaiting(std::ostream& out, const v1::AllocateResponse& last) {
  constexpr int kMostNames = 4;
  const std::int64_t waiting = last.waiting_frameworks();
  if (waiting == 0 || last.more()) return;
  out << '\n' << Counted(waiting, "framework") << (waiting == 1 ? " wants" : " want") << " more";
  for (int i = 0; waiting <= kMostNames && i < last.waiting_size(); ++i) {
    out << (i == 0 ? ": " : ", ") << Printable(last.waiting(i).framework());
  }
  out << ". `fairfill explain FRAMEWORK` says why.\n";
}

void Print(const Invocation& invocation, Allocation& allocation, const v1::AllocateResponse& last) {
  std::ostream& out = invocation.console.out;
  if (invocation.json()) {
    JsonWriter json(out);
    WriteFields(BeginOutcome(json, invocation), last, {"placements", "reservations"});
    WriteMessages(json.Key("reservations"), allocation.reservations);
    allocation.placements.WriteJson(json.Key("placements"));
    json.EndObject();
    return;
  }
  out << "Granted " << allocation.placements.Describe() << " with " << Printable(last.policy())
      << (last.more() ? ", and then stopped early.\n" : ".\n");
  allocation.placements.PrintTable(out, "GRANTED", invocation.all());
  PrintReservations(out, allocation.reservations, invocation.all());
  PrintWaiting(out, last);
}

absl::Status Fill(const Invocation& invocation, Allocation& allocation) {
  auto request = invocation.NewWrite<v1::AllocateRequest>();
  FAIRFILL_RETURN_IF_ERROR(SetFillOptions(invocation.arguments, request.mutable_options()));
  FAIRFILL_ASSIGN_OR_RETURN(const auto client, invocation.Connect());
  Progress progress(invocation.console, "Allocating");
  const auto send = [&](const auto& part) { return client->Allocate(part); };
  return WriteInParts(request, send, [&](v1::AllocateResponse reply) {
    allocation.placements.Add(reply.placements());
    for (const v1::Reservation& each : reply.reservations())
      allocation.reservations.push_back(each);
    progress.Set("Allocating: " + Counted(allocation.placements.tasks(), "task") + " so far");
    allocation.last = std::move(reply);
  });
}

absl::Status RunAllocate(const Invocation& invocation) {
  Allocation allocation;
  absl::Status status = Fill(invocation, allocation);
  if (allocation.last) Print(invocation, allocation, *allocation.last);
  return status;
}

}  // namespace

CommandSpec AllocateCommand() {
  return {.name = "allocate",
          .summary = "Fill the free room with tasks, evicting none",
          .options = {PolicyOption(), SeedOption(), StepOption(), AllOption()},
          .writes = true,
          .examples = {"fairfill allocate", "fairfill allocate --policy drf --seed 7 --dry-run",
                       "fairfill allocate --request-id deploy-42 --json"},
          .run = RunAllocate};
}

}  // namespace fairfill::cli
