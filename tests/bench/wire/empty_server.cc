#include <grpcpp/grpcpp.h>

#include <condition_variable>
#include <iostream>
#include <mutex>
#include <optional>
#include <thread>

#include "fairfill/v1/scheduler.grpc.pb.h"
#include "tests/bench/wire/synced_block.h"
#include "tests/bench/wire/wire_bench.h"

namespace fairfill::bench {
namespace {

struct EmptyCall {
  grpc::ServerContext context;
  v1::ReleaseRequest request;
  grpc::ServerAsyncResponseWriter<v1::ReleaseResponse> responder{&context};
  bool answered = false;

  void Answer() { responder.Finish({}, grpc::Status::OK, this); }
};

// The least that a durable service does: calls that wait together are answered after one sync.
class GroupCommit {
 public:
  explicit GroupCommit(const std::string& path) : file_(path), writer_([this] { Run(); }) {}

  void Add(EmptyCall* call) {
    {
      const std::lock_guard lock(mutex_);
      waiting_.push_back(call);
    }
    has_calls_.notify_one();
  }

 private:
  void Run() {
    while (true) {
      std::unique_lock lock(mutex_);
      has_calls_.wait(lock, [this] { return !waiting_.empty(); });
      const std::vector<EmptyCall*> batch = std::exchange(waiting_, {});
      lock.unlock();
      file_.Overwrite();
      for (EmptyCall* call : batch) call->Answer();
    }
  }

  SyncedBlock file_;
  std::mutex mutex_;
  std::condition_variable has_calls_;
  std::vector<EmptyCall*> waiting_;
  std::thread writer_;
};

}  // namespace

void ServeEmptyReplies(const std::string& sync_path) {
  std::optional<GroupCommit> commit;
  if (!sync_path.empty()) commit.emplace(sync_path);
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
    commit ? commit->Add(call) : call->Answer();
  }
}

}  // namespace fairfill::bench
