#include "client/command/output/outcome.h"

#include "base/text.h"
#include "client/command/output/cluster_view.h"
#include "client/command/output/table.h"
#include "client/command/output/units.h"

namespace fairfill::cli {

JsonWriter& BeginOutcome(JsonWriter& json, const Invocation& invocation) {
  return json.BeginObject().Key("dry_run").Bool(invocation.dry_run());
}

void PrintOutcome(const Invocation& invocation, const google::protobuf::Message& reply,
                  const std::string& sentence) {
  if (invocation.json()) {
    JsonWriter json(invocation.console.out);
    WriteFields(BeginOutcome(json, invocation), reply);
    json.EndObject();
    return;
  }
  invocation.console.out << Printable(sentence, std::string::npos) << '\n';
}

std::string Moves::Describe() const {
  return "evicted " + Counted(evictions.tasks(), "task") + " and granted " +
         Grouped(placements.tasks());
}

void Moves::WriteFields(JsonWriter& json) {
  json.Key("revision").Number(revision).Key("more").Bool(more);
  WriteMessages(json.Key("reservations"), reservations);
  WriteMessages(json.Key("stuck"), stuck);
  evictions.WriteJson(json.Key("evictions"));
  placements.WriteJson(json.Key("placements"));
}

void Moves::PrintTables(std::ostream& out, bool all) {
  evictions.PrintTable(out, "EVICTED", all);
  placements.PrintTable(out, "GRANTED", all);
  PrintReservations(out, reservations, all);
  Table table({"FRAMEWORK", "SERVER", ">STUCK", "BECAUSE"}, all);
  for (const v1::StuckTasks& tasks : stuck) {
    table.Add({tasks.framework(), tasks.server(), Grouped(tasks.tasks()),
               EnumPhrase(*v1::StuckReason_descriptor(), tasks.reason())});
  }
  table.Print(out);
}

void PrintReleased(std::ostream& out, Placements& released, std::int64_t count, bool all) {
  released.PrintTable(out, "RELEASED", all);
  if (count > released.tasks()) {
    out << "The reply had no room to list the other " << Grouped(count - released.tasks()) << ".\n";
  }
}

}  // namespace fairfill::cli
