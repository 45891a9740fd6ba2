#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/time/clock.h"
#include "base/errors.h"
#include "base/stable_hash.h"
#include "base/text.h"
#include "base/time_text.h"
#include "client/command/command.h"
#include "client/command/commands/filling_write.h"
#include "client/command/output/outcome.h"
#include "client/command/output/progress.h"
#include "client/command/output/units.h"
#include "client/command/output/window_view.h"
#include "client/command/shared_options.h"
#include "client/library/write_in_parts.h"
#include "fairfill/client.h"
#include "proto_convert/model.h"
#include "scheduler_core/model/placement_rule.h"
#include "scheduler_core/model/validate.h"

namespace fairfill::cli {
namespace {

// Each name is checked first, so that a misspelt one drains nothing.
absl::StatusOr<std::vector<std::string>> ChooseServers(const Arguments& arguments, Client& client) {
  const std::vector<std::string> listed = arguments.Texts("SERVER");
  if (listed.size() == 1 && !arguments.Has("--selector")) return listed;
  const PlacementRule rule({.servers = listed, .selector = arguments.Text("--selector")});
  std::vector<std::string> chosen;
  std::set<std::string> unknown(listed.begin(), listed.end());
  const auto choose = [&](const v1::ServerStatus& status) {
    const v1::Server& server = status.server();
    unknown.erase(server.name());
    if (rule.Admits(
            {.name = server.name(), .labels = {server.labels().begin(), server.labels().end()}}))
      chosen.push_back(server.name());
  };
  FAIRFILL_RETURN_IF_ERROR(client.ListServers({}, choose).status());
  if (!unknown.empty()) return NoSuchServer("SERVER", *unknown.begin());
  if (chosen.empty())
    return InvalidField("--selector", arguments.Text("--selector"), "no server matches it");
  return chosen;
}

template <typename Request>
Request WriteFor(const Invocation& invocation, const std::string& server,
                 const std::string& id_suffix) {
  auto request = invocation.NewWrite<Request>();
  request.set_request_id(request.request_id() + id_suffix);
  request.set_server(server);
  return request;
}

absl::Status Drain(const Invocation& invocation, Client& client,
                   const std::vector<std::string>& servers, std::optional<Moves>& moves) {
  const Progress progress(invocation.console, "Draining");
  const bool is_one = servers.size() == 1;
  // All are cordoned first, or tasks would move to a server that is about to be drained.
  for (std::size_t i = 0; i < servers.size() && !is_one; ++i) {
    FAIRFILL_RETURN_IF_ERROR(
        client.Cordon(WriteFor<v1::CordonRequest>(invocation, servers[i], absl::StrCat("-c", i)))
            .status());
  }
  const auto send = [&](const auto& part) { return client.Drain(part); };
  for (std::size_t i = 0; i < servers.size(); ++i) {
    const std::vector<v1::StuckTasks> earlier =
        moves ? moves->stuck : std::vector<v1::StuckTasks>();
    FAIRFILL_RETURN_IF_ERROR(WriteInParts(
        WriteFor<v1::DrainRequest>(invocation, servers[i], is_one ? "" : absl::StrCat("-d", i)),
        send, [&](const v1::DrainResponse& reply) {
          if (!moves) moves.emplace();
          moves->Add(reply);
          moves->stuck.insert(moves->stuck.begin(), earlier.begin(), earlier.end());
        }));
  }
  return absl::OkStatus();
}

void Print(const Invocation& invocation, const std::vector<std::string>& servers, Moves& moves) {
  std::ostream& out = invocation.console.out;
  if (invocation.json()) {
    JsonWriter json(out);
    moves.WriteFields(BeginOutcome(json, invocation));
    json.EndObject();
    return;
  }
  out << "Draining "
      << (servers.size() == 1 ? Printable(servers[0]) : Counted(std::ssize(servers), "server"))
      << ": " << moves.Describe() << (moves.more ? ", with more to move.\n" : ".\n");
  moves.PrintTables(out, invocation.all());
  if (!moves.stuck.empty()) out << "\nThe drain goes on: stuck tasks move as soon as they can.\n";
  if (servers.size() > 1 && invocation.dry_run())
    out << "\nA dry run tries each server alone, so it may move tasks to another of them.\n";
}

absl::StatusOr<absl::Time> ReadTime(const Arguments& arguments, const std::string& option,
                                    absl::Time from) {
  const std::string text = arguments.Text(option);
  if (const std::optional<absl::Time> time = ParseTypedTime(text, from, absl::LocalTimeZone()))
    return *time;
  return InvalidField(option, text,
                      "expected a time such as \"2027-03-02 08:00\", \"tuesday 08:00\" or 4h");
}

absl::StatusOr<Window> ReadWindow(const Arguments& arguments) {
  const absl::Time now = absl::FromUnixSeconds(absl::ToUnixSeconds(absl::Now()));
  Window window = {.name = arguments.Text("--name"),
                   .selector = arguments.Text("--selector"),
                   .servers = arguments.Texts("SERVER"),
                   .start_time = now,
                   .end_time = kUntilRemoved,
                   .reason = arguments.Text("--reason")};
  if (arguments.Has("--at")) {
    FAIRFILL_ASSIGN_OR_RETURN(window.start_time, ReadTime(arguments, "--at", now));
  }
  // It would evict at once, and is more likely a slip in the date.
  if (window.start_time < now - absl::Minutes(1))
    return InvalidField("--at", arguments.Text("--at"),
                        "is in the past; write now to start at once");
  if (arguments.Has("--until")) {
    FAIRFILL_ASSIGN_OR_RETURN(window.end_time, ReadTime(arguments, "--until", window.start_time));
  }
  if (window.end_time <= std::max(now, window.start_time))
    return InvalidField("--until", arguments.Text("--until"), "must be after the start");
  if (window.name.empty()) {
    const std::uint64_t choice =
        StableHash(absl::StrJoin(window.servers, "\n") + "\n" + window.selector);
    window.name = absl::StrCat(
        absl::FormatTime("drain-%Y%m%d-%H%M-", window.start_time, absl::LocalTimeZone()),
        absl::Hex(choice & 0xffffffU, absl::kZeroPad6));
  }
  FAIRFILL_RETURN_IF_ERROR(Validate(window));
  return window;
}

absl::Status PlanDrain(const Invocation& invocation) {
  const absl::StatusOr<Window> window = ReadWindow(invocation.arguments);
  if (!window.ok()) return UsageError(std::string(window.status().message()));
  auto request = invocation.NewWrite<v1::ApplyRequest>();
  ToProto(*window, request.add_windows());
  FAIRFILL_ASSIGN_OR_RETURN(const auto filled,
                            WriteAndFill(invocation, "Planning", &Client::Apply, request));
  std::ostream& out = invocation.console.out;
  if (invocation.json()) {
    JsonWriter json(out);
    BeginOutcome(json, invocation).Key("revision").Number(filled.reply.revision());
    WriteMessage(json.Key("window"), request.windows(0));
    json.EndObject();
    return absl::OkStatus();
  }
  out << "The window " << Printable(window->name) << " keeps the servers empty "
      << DescribeSpan(request.windows(0)) << ".\n`fairfill windows` shows what it will evict.\n";
  return absl::OkStatus();
}

absl::Status RunDrain(const Invocation& invocation) {
  const Arguments& arguments = invocation.arguments;
  if (!arguments.Has("SERVER") && !arguments.Has("--selector"))
    return UsageError("name a SERVER, or give --selector");
  if (const auto selector = Selector::Parse(arguments.Text("--selector")); !selector.ok())
    return UsageError(std::string(Within("--selector", selector.status()).message()));
  if (arguments.Has("--at") || arguments.Has("--until")) return PlanDrain(invocation);
  if (arguments.Has("--reason") || arguments.Has("--name"))
    return UsageError("--reason and --name belong to a window: give --at or --until");
  FAIRFILL_ASSIGN_OR_RETURN(const auto client, invocation.Connect());
  FAIRFILL_ASSIGN_OR_RETURN(const std::vector<std::string> servers,
                            ChooseServers(arguments, *client));
  std::optional<Moves> moves;
  absl::Status status = Drain(invocation, *client, servers, moves);
  if (moves) Print(invocation, servers, *moves);
  return status;
}

}  // namespace

CommandSpec DrainCommand() {
  using Type = Option::Type;
  return {.name = "drain",
          .summary = "Move servers' tasks away as room allows, or empty them at a set time",
          .options =
              {Option::Positional("SERVER", "The servers to empty").Optional().Repeated(),
               Option::Value("--selector", Type::kText, "TEXT", "Choose them by their labels"),
               Option::Value("--at", Type::kText, "WHEN",
                             "Make a window that starts then (default now)"),
               Option::Value("--until", Type::kText, "WHEN",
                             "When it ends, or after how long (default never)"),
               Option::Value("--reason", Type::kText, "TEXT", "What to tell those who wait for it"),
               Option::Value("--name", Type::kText, "NAME", "Its name; one that exists is changed"),
               AllOption()},
          .writes = true,
          .examples =
              {"fairfill drain node-3 --dry-run", "fairfill drain node-3 node-4",
               "fairfill drain --selector rack=r7 --at 'tuesday 08:00' --until 4h --reason BIOS"},
          .run = RunDrain};
}

}  // namespace fairfill::cli
