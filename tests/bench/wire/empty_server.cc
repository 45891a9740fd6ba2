#include <grpcpp/grpcpp.h>

#include <iostream>

#include "fairfill/v1/scheduler.grpc.pb.h"
#include "tests/bench/wire/wire_bench.h"

namespace fairfill::bench {
namespace {

struct EmptyCall {
  grpc::ServerContext context;
  v1::ReleaseRequest request;
  grpc::ServerAsyncResponseWriter<v1::ReleaseResponse> responder{&context};
  bool answered = false;
};

}  // namespace

void ServeEmptyReplies() {
  v1::Scheduler::AsyncService service;
  grpc::ServerBuilder builder;
  int port = 0;
  builder.AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port)
      .RegisterService(&service);
  builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);
  const std::unique_ptr<grpc::ServerCompletionQueue> queue = builder.AddCompletionQueue();
  const std::unique_ptr<grpc::Server> server = builder.BuildAndStart();
  const auto expect_call = [&] {
    auto* call = new EmptyCall;
    service.RequestRelease(&call->context, &call->request, &call->responder, queue.get(),
                           queue.get(), call);
  };
  for (int i = 0; i < 128; ++i) expect_call();
  std::cout << port << std::endl;
  void* tag = nullptr;
  for (bool ok = false; queue->Next(&tag, &ok);) {
    auto* call = static_cast<EmptyCall*>(tag);
    if (!ok || std::exchange(call->answered, true)) {
      delete call;
      continue;
    }
    expect_call();
    call->responder.Finish({}, grpc::Status::OK, call);
  }
}

}  // namespace fairfill::bench
