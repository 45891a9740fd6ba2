#pragma once

#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <functional>
#include <memory>
#include <string>

#include "fairfill/error.h"
#include "fairfill/v1/scheduler.grpc.pb.h"
#include "proto_convert/status.h"

namespace fairfill::test {

// A real gRPC server on loopback whose answers a test writes, for the failures that fairfilld
// cannot be made to show on demand.
class ScriptedService : public v1::Scheduler::Service {
 public:
  using Context = grpc::ServerContext;
  template <typename Request, typename Response>
  using Script = std::function<grpc::Status(Context&, const Request&, Response&)>;

  ScriptedService() {
    grpc::ServerBuilder builder;
    builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
    builder.AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port_);
    server_ = builder.RegisterService(this).BuildAndStart();
  }
  ~ScriptedService() override { Stop(); }

  void Stop() { server_->Shutdown(std::chrono::system_clock::now()); }
  std::string address() const { return "127.0.0.1:" + std::to_string(port_); }

  static grpc::Status Failure(absl::StatusCode code, const std::string& reason) {
    return {static_cast<grpc::StatusCode>(code), "scripted failure",
            EncodeErrorDetails(Error(code, {reason}, "scripted failure"))};
  }

  Script<v1::ApplyRequest, v1::ApplyResponse> apply;
  Script<v1::ExplainRequest, v1::ExplainResponse> explain;
  Script<v1::AllocateRequest, v1::AllocateResponse> allocate;
  Script<v1::ReleaseRequest, v1::ReleaseResponse> release;
  Script<v1::ReallocateRequest, v1::ReallocateResponse> reallocate;
  Script<v1::ListTasksRequest, v1::ListTasksResponse> list_tasks;
  Script<v1::WatchRequest, grpc::ServerWriter<v1::WatchResponse>> watch;
  Script<v1::BackupRequest, grpc::ServerWriter<v1::BackupResponse>> backup;
  std::function<grpc::Status(grpc::ServerReader<v1::RestoreRequest>&)> restore;

 private:
  grpc::Status Apply(Context* c, const v1::ApplyRequest* in, v1::ApplyResponse* out) override {
    return apply(*c, *in, *out);
  }
  grpc::Status Explain(Context* c, const v1::ExplainRequest* in,
                       v1::ExplainResponse* out) override {
    return explain(*c, *in, *out);
  }
  grpc::Status Allocate(Context* c, const v1::AllocateRequest* in,
                        v1::AllocateResponse* out) override {
    return allocate(*c, *in, *out);
  }
  grpc::Status Release(Context* c, const v1::ReleaseRequest* in,
                       v1::ReleaseResponse* out) override {
    return release(*c, *in, *out);
  }
  grpc::Status Reallocate(Context* c, const v1::ReallocateRequest* in,
                          v1::ReallocateResponse* out) override {
    return reallocate(*c, *in, *out);
  }
  grpc::Status ListTasks(Context* c, const v1::ListTasksRequest* in,
                         v1::ListTasksResponse* out) override {
    return list_tasks(*c, *in, *out);
  }
  grpc::Status Watch(Context* c, const v1::WatchRequest* in,
                     grpc::ServerWriter<v1::WatchResponse>* out) override {
    return watch(*c, *in, *out);
  }
  grpc::Status Backup(Context* c, const v1::BackupRequest* in,
                      grpc::ServerWriter<v1::BackupResponse>* out) override {
    return backup(*c, *in, *out);
  }
  grpc::Status Restore(Context*, grpc::ServerReader<v1::RestoreRequest>* in,
                       v1::RestoreResponse*) override {
    return restore(*in);
  }

  int port_ = 0;
  std::unique_ptr<grpc::Server> server_;
};

}  // namespace fairfill::test
