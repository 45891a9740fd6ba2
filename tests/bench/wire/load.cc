#include <grpcpp/grpcpp.h>
#include <poll.h>
#include <unistd.h>

#include <chrono>
#include <optional>
#include <random>

#include "base/errors.h"
#include "fairfill/v1/scheduler.grpc.pb.h"
#include "tests/bench/wire/synced_block.h"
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

std::unique_ptr<v1::Scheduler::Stub> Connect(const std::string& address) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  return v1::Scheduler::NewStub(
      grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments));
}

template <typename Response>
struct PendingCall {
  grpc::ClientContext context;
  Response response;
  grpc::Status status;
  double start = Now();
};
using PendingRelease = PendingCall<v1::ReleaseResponse>;
using PendingApply = PendingCall<v1::ApplyResponse>;

struct PendingJob {
  PendingApply submit;
  std::optional<PendingRelease> complete;
};

v1::Framework& AddSmallFramework(v1::ApplyRequest& request, const std::string& name) {
  v1::Framework& framework = *request.add_frameworks();
  framework.set_name(name);
  (*framework.mutable_demand())["cpu"] = "1";
  return framework;
}

bool HasInputEnded() {
  pollfd input = {.fd = STDIN_FILENO, .events = POLLIN, .revents = 0};
  return poll(&input, 1, 0) > 0;
}

}  // namespace

// Each call has a request id and releases a live task chosen at random, as an orchestrator's would.
std::vector<double> TimeReleases(const std::string& address, bool with_tasks, int in_flight,
                                 double seconds) {
  const auto stub = Connect(address);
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

// A job takes two calls: one submits and starts it, and one completes and removes it.
std::vector<double> TimeJobs(const std::string& address, int in_flight, double seconds) {
  const auto stub = Connect(address);
  std::mt19937_64 random(std::random_device{}());
  grpc::CompletionQueue queue;
  const auto submit = [&] {
    v1::ApplyRequest request;
    request.set_request_id(std::to_string(random()));
    request.set_allocate(true);
    v1::Framework& framework = AddSmallFramework(request, "job-" + request.request_id());
    framework.set_max_tasks(1);
    framework.set_remove_when_done(true);
    auto* job = new PendingJob;
    stub->AsyncApply(&job->submit.context, request, &queue)
        ->Finish(&job->submit.response, &job->submit.status, job);
  };
  const auto complete = [&](PendingJob* job) {
    FAIRFILL_CHECK(job->submit.status.ok() && job->submit.response.placements_size() == 1);
    v1::ReleaseRequest request;
    request.set_request_id(std::to_string(random()));
    request.add_task_ids(job->submit.response.placements(0).task_ids(0));
    request.set_completed(true);
    request.set_refill(true);
    PendingRelease& call = job->complete.emplace();
    stub->AsyncRelease(&call.context, request, &queue)->Finish(&call.response, &call.status, job);
  };

  std::vector<double> lives;
  const double end = Now() + seconds;
  for (int i = 0; i < in_flight; ++i) submit();
  void* tag = nullptr;
  for (bool ok = false; in_flight > 0 && queue.Next(&tag, &ok);) {
    std::unique_ptr<PendingJob> job(static_cast<PendingJob*>(tag));
    if (!job->complete) {
      complete(job.release());
      continue;
    }
    FAIRFILL_CHECK(job->complete->status.ok() && job->complete->response.released_tasks() == 1);
    lives.push_back(Now() - job->submit.start);
    Now() < end ? submit() : void(--in_flight);
  }
  return lives;
}

// A caller who waited for each answer would meet a long stall once, and its p99 would hide that.
std::vector<double> TimeSmallWrites(const std::string& address, double period) {
  const auto stub = Connect(address);
  grpc::CompletionQueue queue;
  std::size_t sent = 0;
  const auto send = [&] {
    v1::ApplyRequest request;
    v1::Framework& framework = AddSmallFramework(request, "small-write");
    framework.set_max_tasks(0);
    framework.mutable_expected_runtime()->set_seconds(static_cast<std::int64_t>(++sent));
    auto* call = new PendingApply;
    stub->AsyncApply(&call->context, request, &queue)->Finish(&call->response, &call->status, call);
  };

  std::vector<double> latencies;
  bool sending = true;
  for (double due = Now(); sending || latencies.size() < sent;) {
    if (Now() >= due) {
      due += period;
      if (sending) send();
      sending = sending && !HasInputEnded();
    }
    const auto wait = std::chrono::microseconds(static_cast<std::int64_t>((due - Now()) * 1e6));
    void* tag = nullptr;
    bool ok = false;
    if (queue.AsyncNext(&tag, &ok, std::chrono::system_clock::now() + wait) !=
        grpc::CompletionQueue::GOT_EVENT)
      continue;
    const std::unique_ptr<PendingApply> call(static_cast<PendingApply*>(tag));
    FAIRFILL_CHECK(call->status.ok());
    latencies.push_back(Now() - call->start);
  }
  return latencies;
}

std::vector<double> TimeSyncs(const std::string& path, double seconds) {
  const SyncedBlock block(path);
  std::vector<double> latencies;
  for (const double end = Now() + seconds; Now() < end;) {
    const double start = Now();
    block.Overwrite();
    latencies.push_back(Now() - start);
  }
  return latencies;
}

}  // namespace fairfill::bench
