// The unary RPCs that write. For each, Prepare turns the request into a command, and Describe turns
// the plan into the reply.

#include "absl/strings/str_cat.h"
#include "proto_convert/model.h"
#include "scheduler_core/model/validate.h"
#include "server/api/api.h"
#include "server/api/replies.h"
#include "server/api/request.h"

namespace fairfill::server {
namespace {

using CallerPtr = std::shared_ptr<const Caller>;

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

template <typename Request>
absl::StatusOr<FillOptions> ReadFillOptions(const Request& request, const Caller& caller,
                                            Write& write) {
  constexpr int kMostSkips = 32;
  FAIRFILL_RETURN_IF_ERROR(
      ValidateRange("dry_run_skip", request.dry_run_skip(), 0, request.dry_run() ? kMostSkips : 0));
  write.dry_run_skip = request.dry_run_skip();
  const v1::FillOptions& options = request.options();
  // With a policy or a step of its choosing, an orchestrator could take more than its share.
  if (caller.role != Role::kAdmin &&
      (!options.policy().empty() || options.seed() != 0 || options.step() > 1)) {
    return Denied(caller, "choose how to fill", "options");
  }
  // Each part that is passed over is planned again, on the writer's time.
  if (caller.role != Role::kAdmin && write.dry_run_skip > 0) {
    return Denied(caller, "read a dry run past its first part", "dry_run_skip");
  }
  return FillOptions{options.policy(), options.seed(), options.step() == 0 ? 1 : options.step()};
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

absl::StatusOr<Command> Prepare(const v1::ApplyRequest& request, const CallerPtr& /*caller*/,
                                Write& write) {
  if (request.create_only()) {
    std::vector<std::string> names;
    for (const v1::Framework& framework : request.frameworks()) names.push_back(framework.name());
    write.authorize = [names](const Cluster& cluster) { return RefuseExisting(cluster, names); };
  }
  Apply apply;
  FAIRFILL_RETURN_IF_ERROR(ReadAll("servers", request.servers(), apply.spec.servers));
  FAIRFILL_RETURN_IF_ERROR(ReadAll("frameworks", request.frameworks(), apply.spec.frameworks));
  return Command(std::move(apply));
}

absl::StatusOr<Command> Prepare(const v1::RemoveServerRequest& request, const CallerPtr& /*caller*/,
                                Write& /*write*/) {
  return Command(RemoveServer{request.name(), request.force()});
}

absl::StatusOr<Command> Prepare(const v1::RemoveFrameworkRequest& request,
                                const CallerPtr& /*caller*/, Write& /*write*/) {
  return Command(RemoveFramework{request.name(), request.force()});
}

absl::StatusOr<Command> Prepare(const v1::SetMaxTasksRequest& request, const CallerPtr& caller,
                                Write& /*write*/) {
  FAIRFILL_RETURN_IF_ERROR(CheckOwner(*caller, request.framework()));
  return Command(SetMaxTasks{request.framework(), request.has_max_tasks()
                                                      ? std::optional(request.max_tasks())
                                                      : std::nullopt});
}

absl::StatusOr<Command> Prepare(const v1::AllocateRequest& request, const CallerPtr& caller,
                                Write& write) {
  FAIRFILL_ASSIGN_OR_RETURN(FillOptions options, ReadFillOptions(request, *caller, write));
  return Command(Allocate{std::move(options)});
}

absl::StatusOr<Command> Prepare(const v1::ReleaseRequest& request, const CallerPtr& caller,
                                Write& write) {
  Release release = {.task_ids = {request.task_ids().begin(), request.task_ids().end()},
                     .framework = request.framework(),
                     .server = request.server(),
                     .completed = request.completed(),
                     .refill = request.refill()};
  if (request.has_count()) release.count = request.count();
  if (!release.framework.empty()) {
    FAIRFILL_RETURN_IF_ERROR(CheckOwner(*caller, release.framework));
  } else if (caller->role != Role::kAdmin) {
    write.authorize = [caller, ids = release.task_ids](const Cluster& cluster) {
      for (const TaskId id : ids) {
        const auto task = cluster.tasks().find(id);
        if (task == cluster.tasks().end()) continue;
        FAIRFILL_RETURN_IF_ERROR(
            CheckOwner(*caller, cluster.framework(task->second.framework).name(), "task_ids"));
      }
      return absl::OkStatus();
    };
  }
  return Command(std::move(release));
}

absl::StatusOr<Command> Prepare(const v1::ReallocateRequest& request, const CallerPtr& caller,
                                Write& write) {
  if (!v1::ReallocateMode_IsValid(request.mode()))
    return InvalidField("mode", absl::StrCat(request.mode()), "not a known mode");
  Reallocate reallocate;
  if (request.mode() == v1::REALLOCATE_MODE_FULL) reallocate.mode = ReallocateMode::kFull;
  if (request.has_max_evictions()) reallocate.max_evictions = request.max_evictions();
  FAIRFILL_ASSIGN_OR_RETURN(reallocate.options, ReadFillOptions(request, *caller, write));
  return Command(std::move(reallocate));
}

absl::StatusOr<Command> Prepare(const v1::CordonRequest& request, const CallerPtr& /*caller*/,
                                Write& /*write*/) {
  return Command(SetServerState{request.server(), ServerState::kCordoned});
}

absl::StatusOr<Command> Prepare(const v1::UncordonRequest& request, const CallerPtr& /*caller*/,
                                Write& /*write*/) {
  return Command(SetServerState{request.server(), ServerState::kActive});
}

absl::StatusOr<Command> Prepare(const v1::DrainRequest& request, const CallerPtr& /*caller*/,
                                Write& /*write*/) {
  return Command(SetServerState{request.server(), ServerState::kDraining});
}

absl::StatusOr<Command> Prepare(const v1::HeartbeatRequest& request, const CallerPtr& caller,
                                Write& /*write*/) {
  FAIRFILL_RETURN_IF_ERROR(CheckOwner(*caller, request.framework()));
  return Command(Heartbeat{request.framework()});
}

template <typename Request, typename Response>
Api::Handler Writing() {
  return {false, [](const Backend& backend, Call call) {
            Write write;
            Request request;
            absl::Status status = ParseRequest(call.request, request);
            if (status.ok()) status = BeginWrite(call.method, *call.caller, request, write);
            absl::StatusOr<Command> command =
                status.ok() ? Prepare(request, call.caller, write) : status;
            if (!command.ok()) return call.finish(command.status());
            write.action = *std::move(command);
            write.request_bytes = call.request.size();
            write.encode_reply = [](const Outcome& outcome) {
              Response response;
              response.set_revision(outcome.revision);
              Describe(outcome, response);
              return response.SerializeAsString();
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
