#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "base/text.h"
#include "client/command/command.h"
#include "client/command/output/device_view.h"
#include "client/command/output/message_json.h"
#include "client/command/output/placements.h"
#include "client/command/output/queue_view.h"
#include "client/command/output/topology_view.h"
#include "client/command/output/units.h"
#include "client/command/output/window_view.h"
#include "fairfill/client.h"
#include "proto_convert/model.h"

namespace fairfill::cli {
namespace {

template <typename AnyTask>
std::string Name(const AnyTask& task) {
  return absl::StrCat("task ", task.id(), " of ", task.framework(), " on ", task.server());
}

// ", LABEL TEXT", or nothing if there is no text.
std::string Clause(const std::string& label, const std::string& text) {
  return text.empty() ? "" : absl::StrCat(", ", label, " ", text);
}

std::string Describe(const v1::Task& task) {
  return Name(task) + Clause("devices", DescribeDevices(FromProto(task.devices())));
}

std::string Describe(const v1::Queue& queue) {
  const std::string preempt_within = SetsPreemptWithin(queue) ? PreemptWithinWord(queue) : "";
  return absl::StrCat(
      "set       queue ", queue.name(), ": weight ", queue.weight(),
      Clause("guarantee", HumanQuantities(queue.guarantee())),
      Clause("limit", DescribeLimits(queue)),
      Clause("order", EnumWord(*v1::QueueOrder_descriptor(), queue.order())),
      Clause("priority", queue.priority() == 0 ? "" : absl::StrCat(queue.priority())),
      Clause("preempt within", preempt_within), Clause("selector", queue.selector()));
}

std::string Describe(const v1::TaskEnd& end) {
  v1::Eviction cause;
  cause.set_reason(end.reason());
  cause.set_for_framework(end.for_framework());
  cause.set_ground(end.ground());
  return "ended     " + Name(end) + ": " + DescribeEviction(cause);
}

std::string Describe(const v1::Reservation& reservation) {
  return absl::StrCat("reserved  ", Counted(reservation.tasks(), "task"), " for ",
                      reservation.framework(), " on ", reservation.server(), ": ",
                      EnumPhrase(*v1::ReservationKind_descriptor(), reservation.kind()));
}

std::string Describe(const v1::Framework& framework) {
  return absl::StrCat(
      "set       framework ", framework.name(), ": weight ", framework.weight(), ", wants ",
      framework.has_max_tasks() ? Grouped(framework.max_tasks()) : "all", ", ",
      HumanQuantities(framework.demand()), Clause("queue", framework.queue()),
      Clause("priority", framework.priority() == 0 ? "" : absl::StrCat(framework.priority())),
      Clause("gang", framework.gang()), Clause("topology", DescribeRules(framework)));
}

std::string Describe(const v1::Event& event) {
  switch (event.change_case()) {
    case v1::Event::kQueuePut:
      return Describe(event.queue_put());
    case v1::Event::kQueueRemoved:
      return "removed   queue " + event.queue_removed();
    case v1::Event::kWindowPut:
      return absl::StrCat("set       window ", event.window_put().name(), ": ",
                          DescribeSpan(event.window_put()),
                          Clause("queue", event.window_put().queue()),
                          Clause("reason", event.window_put().reason()));
    case v1::Event::kWindowRemoved:
      return "removed   window " + event.window_removed();
    case v1::Event::kServerPut:
      return absl::StrCat("set       server ", event.server_put().name(), ": ",
                          EnumWord(*v1::ServerState_descriptor(), event.server_put().state()), ", ",
                          HumanQuantities(event.server_put().capacity()));
    case v1::Event::kServerRemoved:
      return "removed   server " + event.server_removed();
    case v1::Event::kFrameworkPut:
      return Describe(event.framework_put());
    case v1::Event::kFrameworkRemoved:
      return "removed   framework " + event.framework_removed();
    case v1::Event::kTaskGranted:
      return "granted   " + Describe(event.task_granted());
    case v1::Event::kTaskUpdated:
      return "updated   " + Describe(event.task_updated());
    case v1::Event::kTaskMarked:
      return (event.task_marked().eviction().stopping() ? "stopping  " : "revoked   ") +
             Name(event.task_marked()) + ": " + DescribeEviction(event.task_marked().eviction());
    case v1::Event::kTaskSpared:
      return "spared    " + Name(event.task_spared());
    case v1::Event::kTaskEnded:
      return Describe(event.task_ended());
    case v1::Event::kReservationPut:
      return Describe(event.reservation_put());
    case v1::Event::kLeaseChanged:
      return (event.lease_changed().expired() ? "expired   lease of " : "renewed   lease of ") +
             event.lease_changed().framework();
    case v1::Event::CHANGE_NOT_SET:
      break;
  }
  return "a change that this version does not know";
}

void Print(const Invocation& invocation, const v1::Event& event) {
  std::ostream& out = invocation.console.out;
  if (invocation.json()) {
    JsonWriter json(out);
    WriteMessage(json, event);
    return;
  }
  out << absl::FormatTime("%H:%M:%S", FromProto(event.event_time()), absl::LocalTimeZone()) << "  "
      << event.revision() << "  " << Printable(Describe(event), std::string::npos) << '\n';
}

// Goes on from the present, and says that there is a gap.
absl::StatusOr<std::uint64_t> Resync(const Invocation& invocation, Client& client) {
  FAIRFILL_ASSIGN_OR_RETURN(const v1::GetSummaryResponse now, client.GetSummary());
  if (invocation.json()) {
    JsonWriter json(invocation.console.out);
    json.BeginObject().Key("revision").Number(now.revision()).Key("resync").Bool(true).EndObject();
  }
  invocation.console.err << "fairfill: the service no longer has the changes before revision "
                         << now.revision() << "; `fairfill status` shows where they led.\n";
  return now.revision();
}

absl::Status RunWatch(const Invocation& invocation) {
  v1::WatchRequest request;
  request.set_framework(invocation.arguments.Text("FRAMEWORK"));
  if (invocation.arguments.Has("--after-revision")) {
    request.set_after_revision(invocation.arguments.Unsigneds("--after-revision").back());
  }
  FAIRFILL_ASSIGN_OR_RETURN(const auto client, invocation.Connect());
  bool greet = invocation.console.shows_progress;
  const auto print = [&](const v1::WatchResponse& response) {
    if (std::exchange(greet, false)) invocation.console.err << "Watching; Ctrl-C stops.\n";
    for (const v1::Event& event : response.events()) Print(invocation, event);
    return invocation.console.out.flush().good();
  };
  return client->Watch(request, {print, [&] { return Resync(invocation, *client); }});
}

}  // namespace

CommandSpec WatchCommand() {
  return {.name = "watch",
          .summary = "Print changes as they happen",
          .options = {Option::Positional("FRAMEWORK", "Only this framework's").Optional(),
                      Option::Value("--after-revision", Option::Type::kUnsigned, "N",
                                    "Begin with the changes after revision N")},
          .examples = {"fairfill watch", "fairfill watch web --after-revision 120 --json"},
          .run = RunWatch};
}

}  // namespace fairfill::cli
