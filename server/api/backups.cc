#include <future>

#include "server/access/digest.h"
#include "server/api/request.h"
#include "server/api/streams.h"
#include "server/records/backup.h"

namespace fairfill::server {
namespace {

constexpr std::size_t kPartBytes = 1 << 20;
constexpr std::size_t kLargestBackup = std::size_t{512} << 20U;

std::string DescribeRestore(const Outcome& outcome) {
  v1::RestoreResponse response;
  response.set_revision(outcome.revision);
  response.set_servers(std::ssize(outcome.cluster.servers()));
  response.set_frameworks(std::ssize(outcome.cluster.frameworks()));
  response.set_tasks(std::ssize(outcome.cluster.tasks()));
  return response.SerializeAsString();
}

}  // namespace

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

absl::Status RestoreBackup(Pipeline& pipeline, const Caller& caller,
                           const std::function<bool(v1::RestoreRequest&)>& receive,
                           v1::RestoreResponse& response) {
  v1::RestoreRequest request;
  receive(request);
  std::string file = std::move(*request.mutable_data());
  for (v1::RestoreRequest part; receive(part);) {
    file += part.data();
    if (file.size() > kLargestBackup) return OverLimit("data", kLargestBackup, "bytes");
  }
  FAIRFILL_ASSIGN_OR_RETURN(const std::string_view snapshot, SnapshotInBackup(file));

  Write write;
  request.set_data(Sha256(file));  // A retry may cut the file into other parts.
  FAIRFILL_RETURN_IF_ERROR(BeginWrite("Restore", caller, request, write));
  file.erase(0, file.size() - snapshot.size());
  write.request_bytes = file.size();
  write.action = Restore{std::move(file), request.force()};
  write.encode_reply = DescribeRestore;
  const auto done = std::make_shared<std::promise<absl::StatusOr<std::string>>>();
  write.finish = [done](absl::StatusOr<std::string> reply) { done->set_value(std::move(reply)); };
  pipeline.Submit(std::move(write));
  FAIRFILL_ASSIGN_OR_RETURN(const std::string reply, done->get_future().get());
  response.ParseFromString(reply);
  return absl::OkStatus();
}

}  // namespace fairfill::server
