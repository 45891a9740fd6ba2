#pragma once

#include <atomic>
#include <deque>

#include "fairfill/v1/scheduler.grpc.pb.h"
#include "server/call/grpc_port.h"
#include "server/rpc/rpc_server.h"

namespace fairfill::server {

// The Scheduler service as gRPC sees it. Unary calls go through a completion queue, which is twice
// as fast as gRPC's other interfaces. Each of the others blocks a thread, so that a slow peer slows
// only its own call. All take their requests as bytes, which are inflated and decoded only for an
// admitted caller, and within limits.
class SchedulerService : public v1::Scheduler::Service {
 public:
  explicit SchedulerService(const RpcServer::Parts& parts);

  // Once `port` has started with this service.
  void ServeUnaryCalls(GrpcPort& port);

  std::int64_t blocking_calls() const {
    return admission_.watches.held() + admission_.transfers.held() + admission_.solves.held();
  }

 private:
  using Stream = grpc::ServerReaderWriter<grpc::ByteBuffer, grpc::ByteBuffer>;

  struct Method {
    const char* name;
    int index;
    const Api::Handler* handler;  // Null if it blocks a thread.
    Activity::Rpc series;
    Quota& quota;  // For a unary call.
  };

  // A unary call that has been admitted, and that holds its place in the method's quota.
  struct AdmittedCall {
    const Method& method;
    std::shared_ptr<const Caller> caller;
    UnaryCall& unary;
    std::atomic<std::size_t>& unread_bytes;
    Stopwatch age;
  };

  struct BlockingCall {
    const grpc::ServerContext& context;
    const Method& method;
    const Caller& caller;
    Stream& stream;
  };

  absl::StatusOr<std::shared_ptr<const Caller>> Admit(const grpc::ServerContext& context,
                                                      const Method& method) const;

  void HandleUnary(const Method& method, UnaryCall& unary);
  void Inflate(const AdmittedCall& call);
  void Dispatch(const AdmittedCall& call, absl::StatusOr<std::string> request);
  void Finish(const AdmittedCall& call, const absl::StatusOr<std::string>& reply) const;

  // Has the calls of that name admitted, counted and run, each on a thread of its own.
  void AddBlocking(std::string_view name, Quota& quota,
                   absl::Status (SchedulerService::*run)(const BlockingCall&));

  absl::Status RunWatch(const BlockingCall& call);
  absl::Status RunOptimum(const BlockingCall& call);
  absl::Status RunBackup(const BlockingCall& call);
  absl::Status RunRestore(const BlockingCall& call);

  const RpcServer::Parts parts_;
  Admission admission_;
  std::deque<Method> methods_;
  Workers inflater_;
};

}  // namespace fairfill::server
