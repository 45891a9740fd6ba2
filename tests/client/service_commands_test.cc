#include <gmock/gmock.h>

#include <filesystem>

#include "absl/time/clock.h"
#include "client/command/files.h"
#include "client/library/request_id.h"
#include "tests/client/run_command.h"
#include "tests/client/scripted_service.h"

namespace fairfill::test {
namespace {

using absl::StatusCode;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Pair;

class ServiceCommandTest : public testing::Test {
 protected:
  Printed Fairfill(std::vector<std::string> words) {
    words.insert(words.end(), {"--address", service.address()});
    return RunCommand(words);
  }

  ScriptedService service;
};

void Fill(v1::Placement& placement, std::uint64_t id) {
  placement.set_framework("web");
  placement.set_server("s");
  placement.add_task_ids(id);
}

TEST_F(ServiceCommandTest, AllocateMergesPartsWhoseIdsFollowFromTheFirst) {
  std::vector<std::pair<std::string, int>> asked;
  service.allocate = [&](auto&, const auto& request, auto& reply) {
    asked.emplace_back(request.request_id(), request.dry_run_skip());
    Fill(*reply.add_placements(), asked.size());
    reply.set_more(asked.size() < 3);
    return grpc::Status::OK;
  };
  EXPECT_THAT(Fairfill({"allocate", "--request-id", "r", "--json"}).out,
              HasSubstr(R"("placements":[{"framework":"web","server":"s","tasks":3,)"
                        R"("task_ids":[1,2,3]}]})"));
  EXPECT_THAT(asked, ElementsAre(Pair("r", 0), Pair("r#part2", 0), Pair("r#part3", 0)));

  asked.clear();
  EXPECT_THAT(Fairfill({"allocate", "--dry-run"}).out,
              testing::StartsWith("Dry run: nothing is changed."));
  EXPECT_THAT(asked, ElementsAre(Pair("", 0), Pair("", 1), Pair("", 2)));
}

TEST(PartIdTest, StaysShortAndDistinctForTheLongestIds) {
  const std::string stem(127, 'x');
  EXPECT_LE(PartId(stem + "a", 1).size(), 128);
  EXPECT_NE(PartId(stem + "a", 1), PartId(stem + "b", 1));
  EXPECT_NE(PartId(stem + "a", 1), PartId(stem + "a", 2));
}

TEST_F(ServiceCommandTest, AllocatePrintsWhatWasGrantedBeforeAPartFailed) {
  service.allocate = [](auto&, const auto& request, auto& reply) {
    if (request.request_id() != "r")
      return ScriptedService::Failure(StatusCode::kDeadlineExceeded, "");
    Fill(*reply.add_placements(), 7);
    reply.set_more(true);
    return grpc::Status::OK;
  };
  const Printed printed = Fairfill({"--json", "allocate", "--request-id", "r"});
  EXPECT_EQ(printed.exit_status, 1);
  EXPECT_THAT(printed.out, HasSubstr(R"("more":true)"));
  EXPECT_THAT(printed.out, HasSubstr(R"("task_ids":[7])"));
  EXPECT_THAT(printed.err, HasSubstr("with --request-id r\n"));
}

TEST_F(ServiceCommandTest, ReallocateSpendsItsLimitAcrossParts) {
  std::vector<std::int64_t> limits;
  service.reallocate = [&](auto&, const auto& request, auto& reply) {
    limits.push_back(request.max_evictions());
    Fill(*reply.add_evictions(), limits.size());
    reply.set_more(limits.size() < 3);
    return grpc::Status::OK;
  };
  EXPECT_THAT(Fairfill({"reallocate", "--max-evictions", "5"}).out, HasSubstr("evicted 3 tasks"));
  EXPECT_THAT(limits, ElementsAre(5, 4, 3));
}

TEST_F(ServiceCommandTest, ExplainSaysWhoseTurnItIs) {
  service.explain = [](auto&, const auto&, auto& reply) {
    v1::Explanation& explanation = *reply.mutable_explanation();
    explanation.set_limiting_queue("a\x1b");
    explanation.set_place_in_line(1200);
    explanation.mutable_expected_start_time()->set_seconds(
        absl::ToUnixSeconds(absl::Now() + absl::Minutes(50 * 60 + 30)));
    return grpc::Status::OK;
  };
  EXPECT_THAT(
      Fairfill({"explain", "f"}).out,
      testing::AllOf(HasSubstr("the limit of the queue a\\x1b."), HasSubstr("number 1,200 in line"),
                     HasSubstr("(in 2d02h), if no other work")));
}

TEST_F(ServiceCommandTest, ABackupIsPrivateAndABrokenOneReplacesNothing) {
  namespace fs = std::filesystem;
  std::string folder = testing::TempDir() + "backup-XXXXXX";
  ASSERT_NE(mkdtemp(folder.data()), nullptr);
  const std::string path = folder + "/state";
  int calls = 0;
  service.backup = [&](auto&, const auto&, auto& stream) {
    v1::BackupResponse part;
    part.set_data(++calls == 1 ? "good" : "torn");
    stream.Write(part);
    return calls == 1 ? grpc::Status::OK : ScriptedService::Failure(StatusCode::kUnavailable, "");
  };
  EXPECT_EQ(Fairfill({"backup", path}).exit_status, 0);
  EXPECT_EQ(fs::status(path).permissions(), fs::perms::owner_read | fs::perms::owner_write);
  EXPECT_EQ(Fairfill({"backup", path}).exit_status, 1);
  EXPECT_EQ(cli::ReadFile(path, 100).value(), "good");
  EXPECT_EQ(fs::remove_all(folder), 2);  // The folder and the backup: no partial file is left.
}

TEST_F(ServiceCommandTest, SaysHowToStartAService) {
  service.Stop();
  const Printed printed = Fairfill({"status"});
  EXPECT_EQ(printed.exit_status, 1);
  EXPECT_THAT(printed.err, HasSubstr("no service answers at " + service.address()));
  EXPECT_THAT(printed.err, HasSubstr("`fairfilld`"));
}

}  // namespace
}  // namespace fairfill::test
