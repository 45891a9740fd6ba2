// The unary RPCs that write. For each, Prepare turns the request into a command, and Describe turns
// the plan into the reply.

#include "absl/strings/str_cat.h"
#include "proto_convert/model.h"
#include "scheduler_core/model/validate.h"
#include "server/access/ownership.h"
#include "server/api/api.h"
#include "server/api/replies.h"
#include "server/api/reply_parts.h"
#include "server/api/request.h"

namespace fairfill::server {
namespace {

template <typename Proto, typename Item>
absl::Status ReadAll(const char* field, const List<Proto>& protos, std::vector<Item>& items) {
  items.reserve(protos.size());
  for (const Proto& proto : protos) {
    absl::StatusOr<Item> item = FromProto(proto);
    if (!item.ok()) return Within(absl::StrCat(field, "[", items.size(), "]"), item.status());
    items.push_back(*std::move(item));
  }
  return absl::OkStatus();
}

FillOptions ReadFillOptions(const v1::FillOptions& options) {
  return {options.policy(), options.seed(), options.step() == 0 ? 1 : options.step()};
}

absl::Status RefuseExisting(const Cluster& cluster, const std::vector<std::string>& frameworks) {
  for (std::size_t i = 0; i < frameworks.size(); ++i) {
    if (cluster.frameworks().Find(frameworks[i]) == kNoSlot) continue;
    return Error(absl::StatusCode::kAlreadyExists,
                 {"FRAMEWORK_EXISTS", absl::StrCat("frameworks[", i, "].name"), frameworks[i]},
                 "a framework of this name exists");
  }
  return absl::OkStatus();
}

absl::StatusOr<Command> Prepare(const v1::ApplyRequest& request) {
  Apply apply = {.allocate = request.allocate()};
  FAIRFILL_RETURN_IF_ERROR(ReadAll("queues", request.queues(), apply.spec.queues));
  FAIRFILL_RETURN_IF_ERROR(ReadAll("servers", request.servers(), apply.spec.servers));
  FAIRFILL_RETURN_IF_ERROR(ReadAll("windows", request.windows(), apply.spec.windows));
  FAIRFILL_RETURN_IF_ERROR(ReadAll("frameworks", request.frameworks(), apply.spec.frameworks));
  return Command(std::move(apply));
}

absl::StatusOr<Command> Prepare(const v1::RemoveServerRequest& request) {
  return Command(RemoveServer{request.name(), request.force()});
}

absl::StatusOr<Command> Prepare(const v1::RemoveFrameworkRequest& request) {
  return Command(RemoveFramework{request.name(), request.force()});
}

absl::StatusOr<Command> Prepare(const v1::RemoveQueueRequest& request) {
  return Command(RemoveQueue{request.name()});
}

absl::StatusOr<Command> Prepare(const v1::RemoveWindowRequest& request) {
  return Command(RemoveWindow{request.name()});
}

absl::StatusOr<Command> Prepare(const v1::AdoptRequest& request) {
  Adopt adopt;
  for (const v1::RunningTasks& tasks : request.tasks()) {
    adopt.tasks.push_back({tasks.framework(), tasks.server(), tasks.has_count() ? tasks.count() : 1,
                           FromProto(tasks.devices())});
  }
  return Command(std::move(adopt));
}

absl::StatusOr<Command> Prepare(const v1::SetMaxTasksRequest& request) {
  SetMaxTasks set = {.framework = request.framework()};
  if (request.has_max_tasks()) set.max_tasks = request.max_tasks();
  return Command(std::move(set));
}

absl::StatusOr<Command> Prepare(const v1::AllocateRequest& request) {
  return Command(Allocate{ReadFillOptions(request.options())});
}

absl::StatusOr<Command> Prepare(const v1::ReleaseRequest& request) {
  Release release = {.task_ids = {request.task_ids().begin(), request.task_ids().end()},
                     .framework = request.framework(),
                     .server = request.server(),
                     .completed = request.completed(),
                     .refill = request.refill(),
                     .grace_period = FromProto(request.grace_period())};
  if (request.has_count()) release.count = request.count();
  return Command(std::move(release));
}

absl::StatusOr<Command> Prepare(const v1::ReallocateRequest& request) {
  if (!v1::ReallocateMode_IsValid(request.mode()))
    return InvalidField("mode", absl::StrCat(request.mode()), "not a known mode");
  Reallocate reallocate = {.options = ReadFillOptions(request.options()),
                           .consolidate = request.consolidate(),
                           .evict_gangs = request.evict_gangs()};
  if (request.mode() == v1::REALLOCATE_MODE_FULL) reallocate.mode = ReallocateMode::kFull;
  if (request.has_max_evictions()) reallocate.max_evictions = request.max_evictions();
  return Command(std::move(reallocate));
}

absl::StatusOr<Command> Prepare(const v1::CordonRequest& request) {
  return Command(SetServerState{request.server(), ServerState::kCordoned});
}

absl::StatusOr<Command> Prepare(const v1::UncordonRequest& request) {
  return Command(SetServerState{request.server(), ServerState::kActive});
}

absl::StatusOr<Command> Prepare(const v1::DrainRequest& request) {
  return Command(SetServerState{request.server(), ServerState::kDraining});
}

absl::StatusOr<Command> Prepare(const v1::HeartbeatRequest& request) {
  return Command(Heartbeat{request.framework()});
}

absl::Status ReadDryRunSkip(int skip, const Caller& caller, Write& write) {
  constexpr int kMostSkips = 32;
  FAIRFILL_RETURN_IF_ERROR(ValidateRange("dry_run_skip", skip, 0, write.dry_run ? kMostSkips : 0));
  // Each part that is passed over is planned again, on the writer's time.
  if (caller.role != Role::kAdmin && skip > 0)
    return Denied(caller, "read a dry run past its first part", "dry_run_skip");
  write.dry_run_skip = skip;
  return absl::OkStatus();
}

// Who may apply is checked first, so that another tenant's name is always refused as such.
void ReadCreateOnly(const v1::ApplyRequest& request, Write& write) {
  if (!request.create_only()) return;
  std::vector<std::string> names;
  for (const v1::Framework& framework : request.frameworks()) names.push_back(framework.name());
  write.authorize = [first = std::move(write.authorize), names](const Cluster& cluster) {
    if (first) FAIRFILL_RETURN_IF_ERROR(first(cluster));
    return RefuseExisting(cluster, names);
  };
}

template <typename Request>
absl::Status ReadWrite(const Call& call, Write& write) {
  Request request;
  FAIRFILL_RETURN_IF_ERROR(ParseRequest(call.request, request));
  FAIRFILL_RETURN_IF_ERROR(BeginWrite(call.method, *call.caller, request, write));
  if constexpr (requires { request.dry_run_skip(); })
    FAIRFILL_RETURN_IF_ERROR(ReadDryRunSkip(request.dry_run_skip(), *call.caller, write));
  FAIRFILL_ASSIGN_OR_RETURN(Command command, Prepare(request));
  FAIRFILL_ASSIGN_OR_RETURN(write.authorize, Authorize(call.caller, command));
  if constexpr (requires { request.create_only(); }) ReadCreateOnly(request, write);
  write.action = std::move(command);
  write.request_bytes = call.request.size();
  return absl::OkStatus();
}

template <typename Request, typename Response>
Api::Handler Writing() {
  return {false, [](const Backend& backend, Call call) {
            Write write;
            const absl::Status status = ReadWrite<Request>(call, write);
            if (!status.ok()) return call.finish(status);
            write.encode_reply = [](const Outcome& outcome) {
              Response response;
              response.set_revision(outcome.revision);
              Describe(outcome, response);
              return EncodeInParts(outcome.plan, response);
            };
            write.finish = std::move(call.finish);
            backend.node.Submit(std::move(write));
          }};
}

}  // namespace

void AddWriteHandlers(Api::Handlers& handlers) {
  handlers.insert({
      {"Apply", Writing<v1::ApplyRequest, v1::ApplyResponse>()},
      {"RemoveServer", Writing<v1::RemoveServerRequest, v1::RemoveServerResponse>()},
      {"RemoveFramework", Writing<v1::RemoveFrameworkRequest, v1::RemoveFrameworkResponse>()},
      {"RemoveQueue", Writing<v1::RemoveQueueRequest, v1::RemoveQueueResponse>()},
      {"RemoveWindow", Writing<v1::RemoveWindowRequest, v1::RemoveWindowResponse>()},
      {"Adopt", Writing<v1::AdoptRequest, v1::AdoptResponse>()},
      {"SetMaxTasks", Writing<v1::SetMaxTasksRequest, v1::SetMaxTasksResponse>()},
      {"Allocate", Writing<v1::AllocateRequest, v1::AllocateResponse>()},
      {"Release", Writing<v1::ReleaseRequest, v1::ReleaseResponse>()},
      {"Reallocate", Writing<v1::ReallocateRequest, v1::ReallocateResponse>()},
      {"Cordon", Writing<v1::CordonRequest, v1::CordonResponse>()},
      {"Uncordon", Writing<v1::UncordonRequest, v1::UncordonResponse>()},
      {"Drain", Writing<v1::DrainRequest, v1::DrainResponse>()},
      {"Heartbeat", Writing<v1::HeartbeatRequest, v1::HeartbeatResponse>()},
  });
}

}  // namespace fairfill::server
