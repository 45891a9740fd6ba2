#include <gmock/gmock.h>
#include <sqlite3.h>

#include "tests/pipeline/on_disk.h"

namespace fairfill::server::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using Item = std::pair<Position, std::string>;

class SqliteStoreTest : public testing::Test {
 protected:
  // Opens the store anew. The snapshot, if there is one, comes first.
  absl::StatusOr<std::vector<Item>> Reopen() {
    store_.reset();
    absl::StatusOr<std::unique_ptr<Store>> store = OpenSqliteStore(directory_.path());
    if (!store.ok()) return store.status();
    store_ = *std::move(store);
    std::vector<Item> items;
    const auto keep = [&](Position position, std::string_view bytes) {
      items.emplace_back(position, bytes);
      return absl::OkStatus();
    };
    const absl::Status status = store_->Load(keep, keep);
    return status.ok() ? absl::StatusOr<std::vector<Item>>(items) : status;
  }

  void SetUp() override {
    ASSERT_TRUE(Reopen().ok());
    for (Position position = 1; position <= 3; ++position) {
      ASSERT_TRUE(store_->Append(position, std::to_string(position), kOldestFormat).ok());
    }
  }

  void Tamper(const char* sql) {
    store_.reset();
    sqlite3* database = nullptr;
    sqlite3_open((directory_.path() + "/fairfill.db").c_str(), &database);
    EXPECT_EQ(sqlite3_exec(database, sql, nullptr, nullptr, nullptr), SQLITE_OK);
    sqlite3_close(database);
  }

  std::string ReopenError() { return std::string(Reopen().status().message()); }

  ScratchDirectory directory_;
  std::unique_ptr<Store> store_;
};

TEST_F(SqliteStoreTest, AHalfWrittenSnapshotIsIgnoredAndWrittenAnew) {
  ASSERT_TRUE(store_->SaveSnapshot(1, "first", 2).ok());
  Tamper("INSERT INTO snapshot VALUES (3, 1, 0, 'cut short')");
  EXPECT_EQ(Reopen().value()[0], Item(1, "first"));
  const std::string two_parts(200'000, 't');
  ASSERT_TRUE(store_->SaveSnapshot(3, two_parts, 4).ok());
  EXPECT_THAT(Reopen().value(), ElementsAre(Item(3, two_parts)));
}

TEST_F(SqliteStoreTest, TheFileShrinksWithTheState) {
  for (Position position = 4; position < 40; ++position)
    ASSERT_TRUE(store_->Append(position, std::string(1 << 20, 'x'), kOldestFormat).ok());
  ASSERT_TRUE(store_->SaveSnapshot(39, "small", 40).ok());
  store_.reset();
  EXPECT_LT(std::filesystem::file_size(directory_.path() + "/fairfill.db"), 10 << 20);
}

TEST_F(SqliteStoreTest, NoticesAChangedEntry) {
  Tamper("UPDATE log SET data = 'x' WHERE position = 2");
  EXPECT_EQ(ReopenError(), "log entry 2 fails its checksum");
}

TEST_F(SqliteStoreTest, NoticesALostTail) {
  Tamper("DELETE FROM log WHERE position = 3");
  EXPECT_EQ(ReopenError(), "the log ends at entry 2, but entry 3 was committed");
}

// A power cut may leave any part of a commit in the write-ahead log.
TEST_F(SqliteStoreTest, ACrashWhileTheFormatRisesLeavesItWithItsEntryOrLeavesNeither) {
  namespace fs = std::filesystem;
  const std::string log_file = "/fairfill.db-wal";
  const std::string noted_before = ContentsOf(directory_.path() + "/lock");
  const std::size_t before = fs::file_size(directory_.path() + log_file);
  ASSERT_TRUE(store_->Append(4, std::string(10'000, 'n'), kNewestFormat).ok());
  const std::size_t after = fs::file_size(directory_.path() + log_file);

  constexpr std::size_t kCuts = 16;
  for (std::size_t cut = 0; cut <= kCuts; ++cut) {
    const ScratchDirectory crashed;
    fs::copy(directory_.path(), crashed.path());
    fs::resize_file(crashed.path() + log_file, before + (after - before) * cut / kCuts);
    std::ofstream(crashed.path() + "/lock") << noted_before;
    Position last = 0;
    const auto note = [&](Position position, std::string_view /*bytes*/) {
      last = position;
      return absl::OkStatus();
    };
    ASSERT_TRUE(OpenSqliteStore(crashed.path()).value()->Load(note, note).ok());
    EXPECT_EQ(last, cut == kCuts ? 4 : 3);
    EXPECT_EQ(FormatOfDatabaseIn(crashed.path()), cut == kCuts ? kNewestFormat : kOldestFormat);
  }
}

TEST_F(SqliteStoreTest, RefusesANewerFormat) {
  Tamper("PRAGMA user_version = 999");
  EXPECT_THAT(ReopenError(), HasSubstr("newer format 999"));
}

}  // namespace
}  // namespace fairfill::server::test
