#include <fcntl.h>
#include <grpcpp/grpcpp.h>
#include <unistd.h>

#include <chrono>
#include <random>

#include "base/errors.h"
#include "fairfill/v1/scheduler.grpc.pb.h"
#include "tests/bench/wire/wire_bench.h"

namespace fairfill::bench {
namespace {

double Now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

std::vector<std::uint64_t> AllTaskIds(v1::Scheduler::Stub& stub) {
  std::vector<std::uint64_t> ids;
  v1::ListTasksRequest request;
  request.set_page_size(10'000);
  do {
    grpc::ClientContext context;
    v1::ListTasksResponse page;
    FAIRFILL_CHECK(stub.ListTasks(&context, request, &page).ok());
    for (const v1::Task& task : page.tasks()) ids.push_back(task.id());
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return ids;
}

struct PendingRelease {
  grpc::ClientContext context;
  v1::ReleaseResponse response;
  grpc::Status status;
  double start = Now();
};

}  // namespace

// Each call has a request id and releases a live task chosen at random, as an orchestrator's would.
std::vector<double> TimeReleases(const std::string& address, bool with_tasks, int in_flight,
                                 double seconds) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  const auto stub = v1::Scheduler::NewStub(
      grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments));
  std::vector<std::uint64_t> ids = with_tasks ? AllTaskIds(*stub) : std::vector<std::uint64_t>();
  std::mt19937_64 random(std::random_device{}());
  grpc::CompletionQueue queue;
  const auto send = [&] {
    v1::ReleaseRequest request;
    if (with_tasks) {
      std::swap(ids[random() % ids.size()], ids.back());
      request.add_task_ids(ids.back());
      ids.pop_back();
      request.set_request_id(std::to_string(random()));
      request.set_refill(true);
    }
    auto* call = new PendingRelease;
    stub->AsyncRelease(&call->context, request, &queue)
        ->Finish(&call->response, &call->status, call);
  };

  std::vector<double> latencies;
  const double end = Now() + seconds;
  for (int i = 0; i < in_flight; ++i) send();
  void* tag = nullptr;
  for (bool ok = false; in_flight > 0 && queue.Next(&tag, &ok);) {
    const std::unique_ptr<PendingRelease> call(static_cast<PendingRelease*>(tag));
    FAIRFILL_CHECK(call->status.ok() && call->response.released_tasks() == (with_tasks ? 1 : 0));
    latencies.push_back(Now() - call->start);
    for (const v1::Placement& placement : call->response.placements()) {
      ids.insert(ids.end(), placement.task_ids().begin(), placement.task_ids().end());
    }
    Now() < end ? send() : void(--in_flight);
  }
  return latencies;
}

// The best case: one block overwritten in a file that does not grow.
std::vector<double> TimeSyncs(const std::string& path, double seconds) {
  const int file = open(path.c_str(), O_WRONLY | O_CREAT, 0600);
  const std::string block(4096, 'x');
  std::vector<double> latencies;
  for (const double end = Now() + seconds; Now() < end;) {
    const double start = Now();
    FAIRFILL_CHECK(pwrite(file, block.data(), block.size(), 0) > 0 && fdatasync(file) == 0);
    latencies.push_back(Now() - start);
  }
  close(file);
  return latencies;
}

}  // namespace fairfill::bench
