#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "fairfill/error.h"
#include "fairfill/v1/scheduler.pb.h"

namespace fairfill {

struct ClientOptions {
  // HOST:PORT, or a gRPC target such as unix:PATH. For replicas, several with commas between.
  std::string address = "127.0.0.1:7450";

  // For one call with all its retries; for a list or `more`, one part; for a watch, one outage.
  absl::Duration timeout = absl::Minutes(2);
  // How long to wait for a service that this client has never reached.
  absl::Duration connect_timeout = absl::Seconds(10);

  std::string token = {};  // Sent as "authorization: Bearer TOKEN".

  // Any of these turns TLS on. Without `tls_ca_pem` the system's authorities are trusted.
  bool tls = false;
  std::string tls_ca_pem = {};
  std::string tls_cert_pem = {};  // With `tls_key_pem`, for mutual TLS.
  std::string tls_key_pem = {};

  // Whether a write whose reply has `more` is continued to its end, and the replies joined. A dry
  // run never is.
  bool follow_more = true;
};

struct Watcher {
  // Gets every event once and in order, and a response without events every few seconds while
  // nothing happens. Returns whether to go on.
  std::function<bool(const v1::WatchResponse&)> on_changes = {};

  // Called when the service no longer has the changes that come next. Lists the state afresh and
  // returns the revision of its first list. If unset, the watch ends with OUT_OF_RANGE instead.
  std::function<absl::StatusOr<std::uint64_t>()> on_resync = {};
};

// A random id for a write.
std::string NewRequestId();

// A connection to fairfilld. Any thread may call any method; calls block.
//
// A call is retried until its timeout, with back-off, while the service is away or overloaded.
// Calls stay with one replica until it is dead, frozen or unavailable, and then move to the next.
//
// A write without a request_id gets one, so it happens at most once. After UNAVAILABLE or
// DEADLINE_EXCEEDED its outcome is unknown: to be able to ask again later, set the request_id
// yourself. Asking again also recovers the earlier parts of a write that failed in a later one.
//
// DetailOf() gives an error's reason and field. The reason NO_SERVICE means that the service was
// never reached, so nothing was sent.
class Client {
 public:
  template <typename Item>
  using Visitor = std::function<void(const Item&)>;

  // Checks the options. It connects at the first call.
  static absl::StatusOr<std::unique_ptr<Client>> Create(const ClientOptions& options = {});
  ~Client();

  absl::StatusOr<v1::ApplyResponse> Apply(v1::ApplyRequest request);

  // Creates a job, which is one framework or the members of a gang, and fills free room in the same
  // commit. Each gets remove_when_done, and if it has no max_tasks, wants its min_tasks or one
  // task. A name that is taken is refused with the reason FRAMEWORK_EXISTS. The reply has the new
  // tasks of all frameworks.
  absl::StatusOr<v1::ApplyResponse> Submit(std::vector<v1::Framework> job,
                                           const std::string& request_id = {});

  absl::StatusOr<v1::AdoptResponse> Adopt(v1::AdoptRequest request);
  absl::StatusOr<v1::RemoveQueueResponse> RemoveQueue(v1::RemoveQueueRequest request);
  absl::StatusOr<v1::RemoveWindowResponse> RemoveWindow(v1::RemoveWindowRequest request);
  absl::StatusOr<v1::RemoveServerResponse> RemoveServer(v1::RemoveServerRequest request);
  absl::StatusOr<v1::RemoveFrameworkResponse> RemoveFramework(v1::RemoveFrameworkRequest request);
  absl::StatusOr<v1::SetMaxTasksResponse> SetMaxTasks(v1::SetMaxTasksRequest request);
  absl::StatusOr<v1::AllocateResponse> Allocate(v1::AllocateRequest request = {});
  absl::StatusOr<v1::ReleaseResponse> Release(v1::ReleaseRequest request);
  absl::StatusOr<v1::ReallocateResponse> Reallocate(v1::ReallocateRequest request = {});
  absl::StatusOr<v1::CordonResponse> Cordon(v1::CordonRequest request);
  absl::StatusOr<v1::UncordonResponse> Uncordon(v1::UncordonRequest request);
  absl::StatusOr<v1::DrainResponse> Drain(v1::DrainRequest request);
  absl::StatusOr<v1::HeartbeatResponse> Heartbeat(v1::HeartbeatRequest request);

  absl::StatusOr<v1::GetServerResponse> GetServer(const v1::GetServerRequest& request);
  absl::StatusOr<v1::GetFrameworkResponse> GetFramework(const v1::GetFrameworkRequest& request);
  absl::StatusOr<v1::GetSummaryResponse> GetSummary(const v1::GetSummaryRequest& request = {});
  absl::StatusOr<v1::ExplainResponse> Explain(const v1::ExplainRequest& request);
  // With the frameworks of every page.
  absl::StatusOr<v1::OptimumResponse> Optimum(v1::OptimumRequest request = {});

  // These visit the items of every page, and return the revision of the first page: a watch from
  // there brings what was visited up to date.
  absl::StatusOr<std::uint64_t> ListQueues(v1::ListQueuesRequest request,
                                           const Visitor<v1::QueueStatus>& visit);
  absl::StatusOr<std::uint64_t> ListWindows(v1::ListWindowsRequest request,
                                            const Visitor<v1::WindowStatus>& visit);
  absl::StatusOr<std::uint64_t> ListServers(v1::ListServersRequest request,
                                            const Visitor<v1::ServerStatus>& visit);
  absl::StatusOr<std::uint64_t> ListFrameworks(v1::ListFrameworksRequest request,
                                               const Visitor<v1::FrameworkStatus>& visit);
  absl::StatusOr<std::uint64_t> ListTasks(v1::ListTasksRequest request,
                                          const Visitor<v1::Task>& visit);
  absl::StatusOr<std::uint64_t> ListReservations(v1::ListReservationsRequest request,
                                                 const Visitor<v1::Reservation>& visit);

  // Runs until the watcher stops it, resuming after a broken connection or a restart.
  absl::Status Watch(v1::WatchRequest request, const Watcher& watcher);

  // Passes a backup to `write` piece by piece, and returns its revision. It is not retried once
  // it has begun. An error from `write` ends it.
  absl::StatusOr<std::uint64_t> Backup(const std::function<absl::Status(std::string_view)>& write);

  // `request.data` holds the whole backup.
  absl::StatusOr<v1::RestoreResponse> Restore(v1::RestoreRequest request);

 private:
  class Connection;
  explicit Client(std::unique_ptr<Connection> connection);

  std::unique_ptr<Connection> connection_;
};

}  // namespace fairfill
