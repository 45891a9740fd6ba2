#include "fairfill/client.h"

#include <gmock/gmock.h>

#include <cstdlib>

#include "tests/client/scripted_service.h"

namespace fairfill::test {
namespace {

using absl::StatusCode;
using testing::Each;
using testing::ElementsAre;
using testing::Pair;
using testing::SizeIs;

class ClientTest : public testing::Test {
 protected:
  std::unique_ptr<Client> Connect(ClientOptions options = {}) {
    options.address = service.address();
    return Client::Create(options).value();
  }

  ScriptedService service;
};

v1::WatchResponse Part(std::uint64_t complete_revision,
                       const std::vector<std::pair<int, int>>& revisions_and_tasks) {
  v1::WatchResponse response;
  response.set_revision(complete_revision);
  for (const auto& [revision, task] : revisions_and_tasks) {
    v1::Event& event = *response.add_events();
    event.set_revision(revision);
    event.mutable_task_granted()->set_id(task);
  }
  return response;
}

TEST_F(ClientTest, RetriesAWriteUnderOneIdAndGivesTheNextAnother) {
  std::vector<std::string> ids;
  service.allocate = [&](auto&, const auto& request, auto&) {
    ids.push_back(request.request_id());
    if (ids.size() == 1) return ScriptedService::Failure(StatusCode::kUnavailable, "STOPPING");
    if (ids.size() == 2)
      return ScriptedService::Failure(StatusCode::kResourceExhausted, "OVERLOADED");
    return grpc::Status::OK;
  };
  const auto client = Connect();
  ASSERT_TRUE(client->Allocate().ok());
  ASSERT_THAT(ids, SizeIs(3));
  EXPECT_THAT(ids[0], SizeIs(32));
  EXPECT_THAT(ids, Each(ids[0]));
  ASSERT_TRUE(client->Allocate().ok());
  EXPECT_NE(ids.back(), ids[0]);
}

TEST_F(ClientTest, ReturnsALastingErrorAtOnceWithItsReason) {
  int calls = 0;
  service.allocate = [&](auto&, const auto&, auto&) {
    ++calls;
    return ScriptedService::Failure(StatusCode::kResourceExhausted, "DISK_FULL");
  };
  EXPECT_EQ(DetailOf(Connect()->Allocate().status()).reason, "DISK_FULL");
  EXPECT_EQ(calls, 1);
}

TEST_F(ClientTest, SendsItsTokenAndADeadlinePastAnyProxy) {
  std::string authorization;
  absl::Time deadline;
  service.allocate = [&](auto& context, const auto&, auto&) {
    const grpc::string_ref value = context.client_metadata().find("authorization")->second;
    authorization.assign(value.begin(), value.end());
    deadline = absl::FromChrono(context.deadline());
    return grpc::Status::OK;
  };
  ScriptedService no_proxy;
  setenv("grpc_proxy", ("http://" + no_proxy.address()).c_str(), 1);
  setenv("no_grpc_proxy", "example.invalid", 1);
  const absl::Status status =
      Connect({.timeout = absl::Minutes(10), .token = "T"})->Allocate().status();
  unsetenv("grpc_proxy");
  unsetenv("no_grpc_proxy");
  ASSERT_TRUE(status.ok()) << status;
  EXPECT_EQ(authorization, "Bearer T");
  EXPECT_LT(deadline, absl::Now() + absl::Minutes(11));
}

TEST_F(ClientTest, SaysWhenTheServiceWasNeverReached) {
  service.Stop();
  const absl::Status status =
      Connect({.connect_timeout = absl::Milliseconds(50)})->Allocate().status();
  EXPECT_TRUE(absl::IsUnavailable(status));
  EXPECT_EQ(DetailOf(status).reason, "NO_SERVICE");
}

TEST_F(ClientTest, MovesPastDeadAndUnavailableReplicasAndStaysWithTheNext) {
  ScriptedService dead;
  dead.Stop();
  ScriptedService leaderless;
  std::vector<std::string> refused;
  leaderless.allocate = [&](auto&, const auto& request, auto&) {
    refused.push_back(request.request_id());
    return ScriptedService::Failure(StatusCode::kUnavailable, "NO_LEADER");
  };
  std::vector<std::string> served;
  service.allocate = [&](auto&, const auto& request, auto&) {
    served.push_back(request.request_id());
    return grpc::Status::OK;
  };
  const std::string all = dead.address() + "," + leaderless.address() + "," + service.address();
  const auto client = Client::Create({.address = all}).value();
  for (int call = 0; call < 3; ++call) ASSERT_TRUE(client->Allocate().ok());
  ASSERT_THAT(served, SizeIs(3));
  EXPECT_THAT(refused, Each(served[0]));
}

TEST_F(ClientTest, FollowsMoreWithinTheLimitOfEvictionsButNotInADryRun) {
  std::vector<std::pair<std::string, std::int64_t>> asked;
  service.reallocate = [&](auto&, const auto& request, auto& reply) {
    asked.emplace_back(request.request_id(), request.max_evictions());
    reply.add_evictions()->add_task_ids(asked.size());
    reply.add_stuck();
    reply.set_more(asked.size() != 3);
    return grpc::Status::OK;
  };
  v1::ReallocateRequest request;
  request.set_request_id("r");
  request.set_max_evictions(5);
  const v1::ReallocateResponse whole = Connect()->Reallocate(request).value();
  EXPECT_THAT(asked, ElementsAre(Pair("r", 5), Pair("r#part2", 4), Pair("r#part3", 3)));
  ASSERT_THAT(whole.evictions(), SizeIs(3));
  EXPECT_THAT(whole.evictions(2).task_ids(), ElementsAre(3));
  EXPECT_THAT(whole.stuck(), SizeIs(1));
  EXPECT_FALSE(whole.more());

  request.set_dry_run(true);
  EXPECT_TRUE(Connect()->Reallocate(request).value().more());
}

TEST_F(ClientTest, FinishesARefillWithAllocate) {
  service.release = [](auto&, const auto&, auto& reply) {
    reply.add_placements()->set_server("first");
    reply.set_more(true);
    return grpc::Status::OK;
  };
  service.allocate = [](auto&, const auto& request, auto& reply) {
    reply.add_placements()->set_server(request.request_id());
    reply.set_revision(9);
    return grpc::Status::OK;
  };
  v1::ReleaseRequest request;
  request.set_request_id("r");
  const v1::ReleaseResponse whole = Connect()->Release(request).value();
  ASSERT_THAT(whole.placements(), SizeIs(2));
  EXPECT_EQ(whole.placements(1).server(), "r#part2");
  EXPECT_EQ(whole.revision(), 9);
  EXPECT_FALSE(whole.more());
}

TEST_F(ClientTest, ListsEveryPageAndReturnsTheFirstRevision) {
  service.list_tasks = [](auto&, const auto& request, auto& page) {
    const int number = request.page_token().empty() ? 1 : std::stoi(request.page_token());
    page.set_revision(10 * number);
    if (number != 2) page.add_tasks()->set_id(number);
    if (number < 3) page.set_next_page_token(std::to_string(number + 1));
    return grpc::Status::OK;
  };
  std::vector<std::uint64_t> ids;
  EXPECT_EQ(Connect()->ListTasks({}, [&](const auto& task) { ids.push_back(task.id()); }).value(),
            10);
  EXPECT_THAT(ids, ElementsAre(1, 3));
}

TEST_F(ClientTest, WatchResumesWithinARevisionAndResyncs) {
  std::vector<std::uint64_t> resumed_after;
  service.watch = [&](auto&, const auto& request, auto& stream) {
    resumed_after.push_back(request.after_revision());
    stream.Write(Part(request.has_after_revision() ? request.after_revision() : 4, {}));
    switch (resumed_after.size()) {
      case 1:
        stream.Write(Part(5, {{5, 1}, {6, 2}, {6, 3}}));
        return ScriptedService::Failure(StatusCode::kUnavailable, "STOPPING");
      case 2:  // Breaks again before it has caught up.
        stream.Write(Part(5, {{6, 2}}));
        return grpc::Status::OK;
      case 3:
        stream.Write(Part(6, {{6, 2}, {6, 3}, {6, 4}}));
        return ScriptedService::Failure(StatusCode::kOutOfRange, "RESYNC_REQUIRED");
      default:
        stream.Write(Part(91, {{91, 5}}));
        return grpc::Status::OK;
    }
  };
  std::vector<std::uint64_t> tasks;
  const auto on_changes = [&](const v1::WatchResponse& response) {
    for (const v1::Event& event : response.events()) tasks.push_back(event.task_granted().id());
    return response.revision() < 91;
  };
  EXPECT_TRUE(Connect()->Watch({}, {on_changes, [] { return 90; }}).ok());
  EXPECT_THAT(tasks, ElementsAre(1, 2, 3, 4, 5));
  EXPECT_THAT(resumed_after, ElementsAre(0, 5, 5, 90));
}

TEST_F(ClientTest, WatchEndsIfItCannotResync) {
  service.watch = [](auto&, const auto&, auto&) {
    return ScriptedService::Failure(StatusCode::kOutOfRange, "RESYNC_REQUIRED");
  };
  const absl::Status status = Connect()->Watch({}, {[](const auto&) { return true; }});
  EXPECT_EQ(DetailOf(status).reason, "RESYNC_REQUIRED");
}

TEST_F(ClientTest, RestoreSendsTheWholeBackupAgainOnARetry) {
  std::vector<std::string> received;
  service.restore = [&](auto& stream) {
    received.emplace_back();
    for (v1::RestoreRequest part; stream.Read(&part);) received.back() += part.data();
    return received.size() > 1 ? grpc::Status::OK
                               : ScriptedService::Failure(StatusCode::kUnavailable, "STOPPING");
  };
  v1::RestoreRequest request;
  request.set_data(std::string(5 << 20, 'x') + "end");  // More than one message may hold.
  ASSERT_TRUE(Connect()->Restore(request).ok());
  EXPECT_TRUE(received == std::vector<std::string>(2, request.data()));
}

}  // namespace
}  // namespace fairfill::test
