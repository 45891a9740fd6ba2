#pragma once

#include "server/rpc/health.h"
#include "server/rpc/reflection.h"

namespace fairfill::server {

// Health and reflection. They need no token, so their calls hold no thread. gRPC's own cannot
// serve here: they cannot read a request that is still compressed, and its reflection lacks v1 and
// takes a thread for each stream.
class StandardServices {
 public:
  void Register(grpc::ServerBuilder& builder) { builder.RegisterAsyncGenericService(&service_); }
  void Serve(GrpcPort& port) { StreamCall::Serve(port, service_, react_); }

  Health& health() { return health_; }

 private:
  std::unique_ptr<StreamCall::Reactor> React(StreamCall& call) {
    const std::string& method = call.method();
    if (method == "/grpc.health.v1.Health/Check") return health_.NewCheck(call);
    if (method == "/grpc.health.v1.Health/Watch") return health_.NewWatch(call);
    if (method == "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo" ||
        method == "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo") {
      return reflection_.NewStream(call);
    }
    call.Finish({grpc::StatusCode::UNIMPLEMENTED, ""});
    return nullptr;
  }

  grpc::AsyncGenericService service_;
  const StreamCall::React react_ = [this](StreamCall& call) { return React(call); };
  Health health_;
  Reflection reflection_;
};

}  // namespace fairfill::server
