#include "server/pipeline/history.h"

#include <gmock/gmock.h>

namespace fairfill::server::test {
namespace {

// Revision n grants task n, and has an answer.
std::weak_ptr<const Record> AppendGrant(History& history) {
  const Revision revision = history.latest() + 1;
  auto record = std::make_shared<Record>();
  record->revision = revision;
  record->plan.time = absl::FromUnixSeconds(static_cast<std::int64_t>(revision));
  record->plan.changes.emplace_back(TaskGranted{revision, "f", "s", {{"gpu", {3}}}});
  record->stored_reply = std::make_shared<const StoredReply>();
  history.Append(revision, {record}, 1);
  return record;
}

TEST(WatchHistory, AFewLargeRevisionsAreEncodedToo) {
  History history({.decoded_log_bytes = 4});
  std::vector<std::weak_ptr<const Record>> appended(10);
  for (auto& record : appended) record = AppendGrant(history);
  history.EncodeOlder();
  for (std::size_t i = 0; i < appended.size(); ++i) EXPECT_EQ(appended[i].expired(), i < 6) << i;
}

TEST(WatchHistory, OlderRevisionsAreKeptEncodedAndReadTheSame) {
  History history({.revisions = 10, .decoded_changes = 3});
  std::vector<std::weak_ptr<const Record>> appended;
  for (int i = 0; i < 25; ++i) {
    appended.push_back(AppendGrant(history));
    if (i % 12 == 0) history.EncodeOlder();
  }
  for (std::size_t i = 0; i < appended.size(); ++i) EXPECT_EQ(appended[i].expired(), i < 22) << i;

  const Entry records = history.After(15, absl::ZeroDuration()).value();
  ASSERT_EQ(records.size(), 10);
  Revision revision = 15;
  for (const std::shared_ptr<const Record>& record : records) {
    EXPECT_EQ(record->revision, ++revision);
    EXPECT_EQ(absl::ToUnixSeconds(record->plan.time), revision);
    const auto& grant = std::get<TaskGranted>(record->plan.changes.at(0));
    EXPECT_EQ(grant.id, revision);
    EXPECT_THAT(grant.devices.at("gpu"), testing::ElementsAre(3));
  }
  EXPECT_EQ(history.After(15, absl::ZeroDuration()).value(), records) << "watchers share a copy";
}

TEST(WatchHistory, EncodingStartsAnewWithTheHistory) {
  History history({.decoded_changes = 1});
  for (int i = 0; i < 5; ++i) AppendGrant(history);
  history.EncodeOlder();
  history.ContinueFrom(100);
  const std::weak_ptr<const Record> older = AppendGrant(history);
  const std::weak_ptr<const Record> latest = AppendGrant(history);
  history.EncodeOlder();
  EXPECT_TRUE(older.expired());
  EXPECT_FALSE(latest.expired());
  EXPECT_EQ(history.After(100, absl::ZeroDuration()).value().size(), 2);
}

}  // namespace
}  // namespace fairfill::server::test
