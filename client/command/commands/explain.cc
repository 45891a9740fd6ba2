#include "absl/time/clock.h"
#include "base/errors.h"
#include "base/text.h"
#include "client/command/command.h"
#include "client/command/output/message_json.h"
#include "client/command/output/table.h"
#include "client/command/output/units.h"
#include "fairfill/client.h"
#include "proto_convert/model.h"

namespace fairfill::cli {
namespace {

std::string Describe(const v1::Explanation& explanation) {
  switch (explanation.verdict()) {
    case v1::VERDICT_SATISFIED:
      return "has all the tasks that it wants";
    case v1::VERDICT_FITS_NOW:
      return "fits now: there is room for " + Counted(explanation.tasks_that_fit(), "task");
    case v1::VERDICT_CANNOT_FIT_NOW:
      return "cannot fit now, but would if other tasks ended";
    case v1::VERDICT_CAN_NEVER_FIT:
      return "can never fit, even with every server empty";
    case v1::VERDICT_HELD_BY_POLICY:
      return "is held by a rule, not by a lack of room";
    default:
      return "waits";
  }
}

std::string Describe(v1::Obstacle obstacle) {
  switch (obstacle) {
    case v1::OBSTACLE_NONE:
      return "able to take a task now";
    case v1::OBSTACLE_NOT_LISTED:
      return "not among its servers";
    case v1::OBSTACLE_SELECTOR:
      return "not matched by its selector";
    case v1::OBSTACLE_TAINT:
      return "tainted in a way that it does not tolerate";
    case v1::OBSTACLE_TOO_SMALL:
      return "too small, even when empty";
    case v1::OBSTACLE_INACTIVE:
      return "cordoned or draining";
    case v1::OBSTACLE_MAX_PER_SERVER:
      return "at its max_per_server";
    case v1::OBSTACLE_TOPOLOGY:
      return "closed to it by a topology rule";
    case v1::OBSTACLE_WINDOW:
      return "closed to it by a window";
    case v1::OBSTACLE_RESERVED:
      return "reserved";
    default:
      return EnumPhrase(*v1::Obstacle_descriptor(), obstacle);
  }
}

// The advice names the queue that is ahead.
void PrintTurn(std::ostream& out, const v1::Explanation& explanation, bool has_reservation) {
  if (!explanation.limiting_queue().empty()) {
    out << "Its next grant would pass the limit of the queue "
        << Printable(explanation.limiting_queue(), std::string::npos) << ".\n";
  }
  if (explanation.place_in_line() > 0) {
    out << "It is number " << Grouped(explanation.place_in_line()) << " in line.\n";
  }
  if (!explanation.has_expected_start_time()) return;
  const absl::Time start = FromProto(explanation.expected_start_time());
  const std::string when = absl::FormatTime("%Y-%m-%d %H:%M:%S", start, absl::LocalTimeZone()) +
                           " (" + TimeUntil(start, absl::Now()) + ")";
  if (has_reservation) {
    out << "Room is reserved for it, and it is expected to start at " << when << ".\n";
  } else {
    out << "Its earliest expected start is " << when
        << ", if no other work takes the room first.\n";
  }
}

void Print(std::ostream& out, const std::string& framework, const v1::Explanation& explanation,
           bool has_reservation) {
  out << Printable(framework) << ' ' << Describe(explanation) << ".\n";
  PrintTurn(out, explanation, has_reservation);
  Table obstacles({">SERVERS", "ARE"}, /*all=*/true);
  for (const v1::ObstacleCount& count : explanation.obstacles()) {
    if (count.servers() > 0) obstacles.Add({Grouped(count.servers()), Describe(count.obstacle())});
  }
  obstacles.Print(out);
  Table shortages({"SHORT OF", ">TOO SMALL ON", ">FULL ON"}, /*all=*/true);
  for (const v1::Shortage& shortage : explanation.shortages()) {
    shortages.Add({shortage.resource(), Grouped(shortage.too_small_servers()),
                   Grouped(shortage.full_servers())});
  }
  shortages.Print(out);
  if (!explanation.closest_server().empty()) {
    out << "\nThe closest server is " << Printable(explanation.closest_server()) << ", which lacks "
        << Printable(HumanQuantities(explanation.closest_server_lacks())) << ".\n";
  }
  if (!explanation.advice().empty()) out << "\nWhat would help:\n";
  for (const std::string& advice : explanation.advice()) {
    out << "  - " << Printable(advice, std::string::npos) << '\n';
  }
}

// Without a reservation, a framework's status has no expected start.
bool HasTimedReservation(Client& client, const std::string& framework) {
  v1::GetFrameworkRequest request;
  request.set_name(framework);
  const absl::StatusOr<v1::GetFrameworkResponse> reply = client.GetFramework(request);
  return reply.ok() && reply->framework().has_expected_start_time();
}

absl::Status RunExplain(const Invocation& invocation) {
  v1::ExplainRequest request;
  request.set_framework(invocation.arguments.Text("FRAMEWORK"));
  FAIRFILL_ASSIGN_OR_RETURN(const auto client, invocation.Connect());
  FAIRFILL_ASSIGN_OR_RETURN(const v1::ExplainResponse reply, client->Explain(request));
  if (invocation.json()) {
    JsonWriter json(invocation.console.out);
    json.BeginObject().Key("revision").Number(reply.revision());
    WriteFields(json.Key("framework").String(request.framework()), reply.explanation());
    json.EndObject();
  } else {
    Print(invocation.console.out, request.framework(), reply.explanation(),
          reply.explanation().has_expected_start_time() &&
              HasTimedReservation(*client, request.framework()));
  }
  return absl::OkStatus();
}

}  // namespace

CommandSpec ExplainCommand() {
  return {.name = "explain",
          .summary = "Say why a framework waits, and what would help",
          .options = {Option::Positional("FRAMEWORK", "The framework's name")},
          .examples = {"fairfill explain train"},
          .run = RunExplain};
}

}  // namespace fairfill::cli
