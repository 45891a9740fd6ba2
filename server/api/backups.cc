#include "server/access/digest.h"
#include "server/api/request.h"
#include "server/api/streams.h"
#include "server/records/backup.h"

namespace fairfill::server {
namespace {

constexpr std::size_t kPartBytes = 1 << 20;

std::string DescribeRestore(const Outcome& outcome) {
  v1::RestoreResponse response;
  response.set_revision(outcome.revision);
  response.set_servers(std::ssize(outcome.cluster.servers()));
  response.set_frameworks(std::ssize(outcome.cluster.frameworks()));
  response.set_tasks(std::ssize(outcome.cluster.tasks()));
  return response.SerializeAsString();
}

absl::Status PrepareRestore(Call& call, Write& write) {
  v1::RestoreRequest request;
  write.request_bytes = call.request.size();
  FAIRFILL_RETURN_IF_ERROR(ParseRequest(std::exchange(call.request, {}), request));
  std::string file = std::move(*request.mutable_data());
  FAIRFILL_ASSIGN_OR_RETURN(const std::string_view snapshot, SnapshotInBackup(file));
  request.set_data(Sha256(file));
  FAIRFILL_RETURN_IF_ERROR(BeginWrite(call.method, *call.caller, request, write));
  file.erase(0, file.size() - snapshot.size());
  write.action = Restore{std::move(file), request.force()};
  write.encode_reply = DescribeRestore;
  return absl::OkStatus();
}

}  // namespace

void AddRestoreHandler(Api::Handlers& handlers) {
  handlers["Restore"] = {false, [](const Backend& backend, Call call) {
                           Write write;
                           const absl::Status status = PrepareRestore(call, write);
                           if (!status.ok()) return call.finish(status);
                           write.finish = std::move(call.finish);
                           backend.node.Submit(std::move(write));
                         }};
}

absl::Status Backup(Replica& replica, const Send<v1::BackupResponse>& send) {
  Replica::Snapshot snapshot = replica.TakeSnapshot();
  const std::string& file = snapshot.bytes.insert(0, BackupHeader(snapshot.bytes));
  v1::BackupResponse part;
  part.set_revision(snapshot.revision);
  for (std::size_t start = 0; start < file.size(); start += kPartBytes) {
    part.set_data(file.substr(start, kPartBytes));
    if (!send(part)) return absl::CancelledError("the caller has gone");
  }
  return absl::OkStatus();
}

absl::StatusOr<std::string> RestoreBackup(
    Api& api, const Caller& caller,
    const std::function<absl::StatusOr<bool>(v1::RestoreRequest&)>& receive) {
  v1::RestoreRequest request;
  FAIRFILL_RETURN_IF_ERROR(receive(request).status());
  for (v1::RestoreRequest part;;) {
    FAIRFILL_ASSIGN_OR_RETURN(const bool received, receive(part));
    if (!received) break;
    *request.mutable_data() += part.data();
    if (request.data().size() > kLargestBackupBytes)
      return OverLimit("data", kLargestBackupBytes, "bytes");
  }
  Call whole = {.method = "Restore",
                .caller = std::make_shared<const Caller>(caller),
                .request = request.SerializeAsString()};
  std::string().swap(*request.mutable_data());
  return Await(std::move(whole), [&](Call call) { api.Dispatch(std::move(call)); });
}

}  // namespace fairfill::server
