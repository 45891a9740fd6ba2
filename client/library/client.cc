#include "fairfill/client.h"

#include <utility>

#include "base/errors.h"
#include "client/library/client_options.h"
#include "client/library/connection.h"
#include "client/library/retry.h"
#include "client/library/submission.h"
#include "client/library/watch_cursor.h"

namespace fairfill {

using Stub = v1::Scheduler::Stub;

absl::StatusOr<std::unique_ptr<Client>> Client::Create(const ClientOptions& options) {
  FAIRFILL_RETURN_IF_ERROR(Validate(options));
  return std::unique_ptr<Client>(new Client(std::make_unique<Connection>(options)));
}

Client::Client(std::unique_ptr<Connection> connection) : connection_(std::move(connection)) {}
Client::~Client() = default;

absl::StatusOr<v1::ApplyResponse> Client::Apply(v1::ApplyRequest request) {
  return connection_->WriteAndFill(&Stub::Apply, request);
}

absl::StatusOr<v1::ApplyResponse> Client::Submit(std::vector<v1::Framework> job,
                                                 const std::string& request_id) {
  v1::ApplyRequest request;
  request.set_request_id(request_id);
  for (v1::Framework& framework : job) *request.add_frameworks() = std::move(framework);
  MakeSubmission(request);
  return Apply(std::move(request));
}

absl::StatusOr<v1::AdoptResponse> Client::Adopt(v1::AdoptRequest request) {
  return connection_->Write(&Stub::Adopt, request);
}

absl::StatusOr<v1::RemoveQueueResponse> Client::RemoveQueue(v1::RemoveQueueRequest request) {
  return connection_->Write(&Stub::RemoveQueue, request);
}

absl::StatusOr<v1::RemoveWindowResponse> Client::RemoveWindow(v1::RemoveWindowRequest request) {
  return connection_->Write(&Stub::RemoveWindow, request);
}

absl::StatusOr<v1::RemoveServerResponse> Client::RemoveServer(v1::RemoveServerRequest request) {
  return connection_->Write(&Stub::RemoveServer, request);
}

absl::StatusOr<v1::RemoveFrameworkResponse> Client::RemoveFramework(
    v1::RemoveFrameworkRequest request) {
  return connection_->Write(&Stub::RemoveFramework, request);
}

absl::StatusOr<v1::SetMaxTasksResponse> Client::SetMaxTasks(v1::SetMaxTasksRequest request) {
  return connection_->Write(&Stub::SetMaxTasks, request);
}

absl::StatusOr<v1::AllocateResponse> Client::Allocate(v1::AllocateRequest request) {
  return connection_->WriteToEnd(&Stub::Allocate, request);
}

absl::StatusOr<v1::ReleaseResponse> Client::Release(v1::ReleaseRequest request) {
  return connection_->WriteAndFill(&Stub::Release, request);
}

absl::StatusOr<v1::ReallocateResponse> Client::Reallocate(v1::ReallocateRequest request) {
  return connection_->WriteToEnd(&Stub::Reallocate, request);
}

absl::StatusOr<v1::CordonResponse> Client::Cordon(v1::CordonRequest request) {
  return connection_->Write(&Stub::Cordon, request);
}

absl::StatusOr<v1::UncordonResponse> Client::Uncordon(v1::UncordonRequest request) {
  return connection_->Write(&Stub::Uncordon, request);
}

absl::StatusOr<v1::DrainResponse> Client::Drain(v1::DrainRequest request) {
  return connection_->WriteToEnd(&Stub::Drain, request);
}

absl::StatusOr<v1::HeartbeatResponse> Client::Heartbeat(v1::HeartbeatRequest request) {
  return connection_->Write(&Stub::Heartbeat, request);
}

absl::StatusOr<v1::GetServerResponse> Client::GetServer(const v1::GetServerRequest& request) {
  return connection_->Read(&Stub::GetServer, request);
}

absl::StatusOr<v1::GetFrameworkResponse> Client::GetFramework(
    const v1::GetFrameworkRequest& request) {
  return connection_->Read(&Stub::GetFramework, request);
}

absl::StatusOr<v1::GetSummaryResponse> Client::GetSummary(const v1::GetSummaryRequest& request) {
  return connection_->Read(&Stub::GetSummary, request);
}

absl::StatusOr<v1::ExplainResponse> Client::Explain(const v1::ExplainRequest& request) {
  return connection_->Read(&Stub::Explain, request);
}

absl::StatusOr<v1::OptimumResponse> Client::Optimum(v1::OptimumRequest request) {
  absl::StatusOr<v1::OptimumResponse> whole = connection_->Read(&Stub::Optimum, request);
  while (whole.ok() && !whole->next_page_token().empty()) {
    request.set_page_token(whole->next_page_token());
    absl::StatusOr<v1::OptimumResponse> page = connection_->Read(&Stub::Optimum, request);
    if (!page.ok()) return page;
    whole->mutable_frameworks()->MergeFrom(page->frameworks());
    whole->set_next_page_token(page->next_page_token());
  }
  return whole;
}

absl::StatusOr<std::uint64_t> Client::ListQueues(v1::ListQueuesRequest request,
                                                 const Visitor<v1::QueueStatus>& visit) {
  return connection_->List(&Stub::ListQueues, request, &v1::ListQueuesResponse::queues, visit);
}

absl::StatusOr<std::uint64_t> Client::ListWindows(v1::ListWindowsRequest request,
                                                  const Visitor<v1::WindowStatus>& visit) {
  return connection_->List(&Stub::ListWindows, request, &v1::ListWindowsResponse::windows, visit);
}

absl::StatusOr<std::uint64_t> Client::ListServers(v1::ListServersRequest request,
                                                  const Visitor<v1::ServerStatus>& visit) {
  return connection_->List(&Stub::ListServers, request, &v1::ListServersResponse::servers, visit);
}

absl::StatusOr<std::uint64_t> Client::ListFrameworks(v1::ListFrameworksRequest request,
                                                     const Visitor<v1::FrameworkStatus>& visit) {
  return connection_->List(&Stub::ListFrameworks, request, &v1::ListFrameworksResponse::frameworks,
                           visit);
}

absl::StatusOr<std::uint64_t> Client::ListTasks(v1::ListTasksRequest request,
                                                const Visitor<v1::Task>& visit) {
  return connection_->List(&Stub::ListTasks, request, &v1::ListTasksResponse::tasks, visit);
}

absl::StatusOr<std::uint64_t> Client::ListReservations(v1::ListReservationsRequest request,
                                                       const Visitor<v1::Reservation>& visit) {
  return connection_->List(&Stub::ListReservations, request,
                           &v1::ListReservationsResponse::reservations, visit);
}

absl::Status Client::Watch(v1::WatchRequest request, const Watcher& watcher) {
  if (!watcher.on_changes) return InvalidField("on_changes", "", "must be set");
  WatchCursor cursor(std::move(request));
  Backoff backoff(connection_->timeout());
  bool wanted = true;
  bool heard = false;
  const Connection::Rpc follow = [&](Stub& stub, grpc::ClientContext& context) {
    const auto stream = stub.Watch(&context, cursor.Resume());
    for (v1::WatchResponse response; wanted && stream->Read(&response);) {
      heard = true;
      cursor.Advance(response);
      wanted = watcher.on_changes(response);
    }
    if (!wanted) context.TryCancel();
    grpc::Status end = stream->Finish();
    return end.ok() ? grpc::Status(grpc::StatusCode::UNAVAILABLE, "the watch ended") : end;
  };
  while (true) {
    absl::Status status = connection_->Attempt(backoff.deadline(), absl::InfiniteFuture(), follow);
    if (!wanted) return absl::OkStatus();
    if (absl::IsOutOfRange(status) && watcher.on_resync) {
      FAIRFILL_ASSIGN_OR_RETURN(const std::uint64_t revision, watcher.on_resync());
      cursor.JumpTo(revision);
    }
    if (std::exchange(heard, false)) backoff = Backoff(connection_->timeout());
    // A resync is paced like an outage.
    const bool resumable = absl::IsOutOfRange(status) && watcher.on_resync;
    if (!backoff.Retry(resumable ? absl::UnavailableError("") : status)) return status;
  }
}

absl::StatusOr<std::uint64_t> Client::Backup(
    const std::function<absl::Status(std::string_view)>& write) {
  std::uint64_t revision = 0;
  absl::Status written;
  FAIRFILL_RETURN_IF_ERROR(connection_->Retrying([&](Stub& stub, grpc::ClientContext& context) {
    const auto stream = stub.Backup(&context, {});
    bool begun = false;
    for (v1::BackupResponse part; written.ok() && stream->Read(&part); begun = true) {
      revision = part.revision();
      written = write(part.data());
    }
    if (!written.ok()) context.TryCancel();
    grpc::Status end = stream->Finish();
    if (!written.ok()) return grpc::Status::OK;
    if (end.ok() || !begun) return end;
    return grpc::Status(grpc::StatusCode::ABORTED, "the backup broke off: " + end.error_message());
  }));
  if (!written.ok()) return written;
  return revision;
}

absl::StatusOr<v1::RestoreResponse> Client::Restore(v1::RestoreRequest request) {
  constexpr std::size_t kPartBytes = 1 << 20;
  Connection::EnsureRequestId(request);
  const std::string backup = std::move(*request.mutable_data());
  v1::RestoreResponse response;
  FAIRFILL_RETURN_IF_ERROR(connection_->Retrying([&](Stub& stub, grpc::ClientContext& context) {
    const auto stream = stub.Restore(&context, &response);
    std::size_t sent = 0;
    do {
      request.set_data(backup.substr(sent, kPartBytes));
      sent += kPartBytes;
    } while (stream->Write(request) && sent < backup.size());
    stream->WritesDone();
    return stream->Finish();
  }));
  return response;
}

}  // namespace fairfill
