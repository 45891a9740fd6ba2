#pragma once

#include "server/rpc/health.h"
#include "server/rpc/reflection.h"

namespace fairfill::server {

// Health and reflection. They need no token, so their calls hold no thread. gRPC's own cannot
// serve here: they cannot read a request that is still compressed, and its reflection lacks v1 and
// takes a thread for each stream.
class StandardServices : public grpc::CallbackGenericService {
 public:
  grpc::ServerGenericBidiReactor* CreateReactor(
      grpc::GenericCallbackServerContext* context) override {
    const std::string& method = context->method();
    if (method == "/grpc.health.v1.Health/Check") return health_.NewCheck();
    if (method == "/grpc.health.v1.Health/Watch") return health_.NewWatch();
    if (method == "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo" ||
        method == "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo") {
      return reflection_.NewStream();
    }
    return CallbackGenericService::CreateReactor(context);  // UNIMPLEMENTED.
  }

  Health& health() { return health_; }

 private:
  Health health_;
  Reflection reflection_;
};

}  // namespace fairfill::server
