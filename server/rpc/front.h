#pragma once

#include <grpcpp/grpcpp.h>

#include <atomic>
#include <deque>

#include "fairfill/v1/scheduler.grpc.pb.h"
#include "server/rpc/rpc_server.h"

namespace fairfill::server {

// The Scheduler service as gRPC sees it. Unary calls go through a completion queue, which is twice
// as fast as gRPC's other interfaces. Each of the others blocks a thread, so that a slow peer slows
// only its own call.
class Front : public v1::Scheduler::Service {
 public:
  explicit Front(const RpcServer::Parts& parts);

  // Asks for unary calls to arrive on `queue`.
  void Open(grpc::ServerCompletionQueue& queue);

  // Handles them until it is shut down and drained.
  static void Serve(grpc::ServerCompletionQueue& queue);

  // After the server has shut down: waits until the queue may be shut down too.
  void AwaitAnswers() const;

  // Once the server has begun to shut down: whether no call is left.
  bool idle() const {
    return unary_calls_ + watches_.taken + transfers_.taken + solves_.taken == 0;
  }

  grpc::Status Watch(grpc::ServerContext* context, const v1::WatchRequest* request,
                     grpc::ServerWriter<v1::WatchResponse>* writer) override;
  grpc::Status Backup(grpc::ServerContext* context, const v1::BackupRequest* request,
                      grpc::ServerWriter<v1::BackupResponse>* writer) override;
  grpc::Status Restore(grpc::ServerContext* context, grpc::ServerReader<v1::RestoreRequest>* reader,
                       v1::RestoreResponse* response) override;

 private:
  class UnaryCall;

  struct Method {
    const char* name;
    int index;
    const Api::Handler* handler;  // Null if it blocks a thread.
    Activity::Rpc series;
  };

  // How many blocking calls of one kind may run at once.
  struct Quota {
    const char* what;
    int most;
    std::atomic<int> taken = 0;
  };

  absl::StatusOr<std::shared_ptr<const Caller>> Admit(const grpc::ServerContext& context,
                                                      const Method& method) const;
  const Method& MethodNamed(std::string_view name) const;

  // Admits, counts and runs a blocking call.
  grpc::Status RunBlocking(const grpc::ServerContext& context, const Method& method, Quota& quota,
                           const std::function<absl::Status(const Caller&)>& run);

  // Takes its request as bytes, so that they are decoded only for an admitted caller, with limits.
  using RawCall = grpc::ServerUnaryStreamer<grpc::ByteBuffer, grpc::ByteBuffer>;
  grpc::Status SolveOptimum(const grpc::ServerContext& context, RawCall& call);

  const RpcServer::Parts parts_;
  std::deque<Method> methods_;
  Quota watches_;
  Quota transfers_ = {"backups and restores are running", 2};
  Quota solves_ = {"optima are being solved", 2};
  std::atomic<std::int64_t> unary_calls_ = 0;
  std::atomic<std::size_t> unsent_bytes_ = 0;
};

}  // namespace fairfill::server
