// What Store promises, on both stores.

#include <gmock/gmock.h>

#include <future>
#include <random>

#include "tests/store/etcd_member.h"

namespace fairfill::server::test {
namespace {

using testing::ElementsAre;

class OnSqlite {
 public:
  Store& Reopen() {
    store_.reset();
    return *(store_ = OpenSqliteStore(directory_.path()).value());
  }
  Format StatedFormat() {
    store_.reset();
    return FormatOfDatabaseIn(directory_.path());
  }

 private:
  ScratchDirectory directory_;
  std::unique_ptr<Store> store_;
};

class OnEtcd {
 public:
  Store& Reopen() { return writer_.emplace(*member_.log).store; }
  Format StatedFormat() { return member_.log->Poll().value().format; }

 private:
  EtcdMember member_;
  std::optional<EtcdWriter> writer_;
};

template <typename Place>
class StoreContract : public testing::Test {
 protected:
  std::vector<Item> Reopen() { return ItemsIn(*(store_ = &place_.Reopen())); }

  void SetUp() override {
    ASSERT_THAT(Reopen(), ElementsAre());
    for (Position position = 1; position <= 3; ++position)
      ASSERT_TRUE(store_->Append(position, std::to_string(position), kOldestFormat).ok());
  }

  Place place_;
  Store* store_ = nullptr;
};

using Places = testing::Types<OnSqlite, OnEtcd>;
TYPED_TEST_SUITE(StoreContract, Places, );

std::string Noise(std::size_t size) {
  std::minstd_rand random(size);
  std::string bytes(size, 0);
  for (char& byte : bytes) byte = static_cast<char>(random());
  return bytes;
}

TYPED_TEST(StoreContract, EntriesAndSnapshotsOfAnySizeComeBackWhole) {
  Position position = 3;
  for (const std::size_t size : {0, 1, 65'536, 65'537, 131'072, 524'288, 524'289, 5'000'000}) {
    const Item item(++position, Noise(size));
    ASSERT_TRUE(this->store_->Append(position, item.second, kOldestFormat).ok());
    ASSERT_TRUE(this->store_->SaveSnapshot(position, item.second, position).ok());
    EXPECT_TRUE(this->Reopen() == std::vector({item, item})) << size;
  }
}

TYPED_TEST(StoreContract, ASnapshotDropsNoEntryThatIsNewerOrAskedFor) {
  ASSERT_TRUE(this->store_->SaveSnapshot(1, "first", 1).ok());
  EXPECT_EQ(this->Reopen().size(), 4);
  ASSERT_TRUE(this->store_->SaveSnapshot(2, "second", 99).ok());
  EXPECT_THAT(this->Reopen(), ElementsAre(Item(2, "second"), Item(3, "3")));
  ASSERT_TRUE(this->store_->SaveSnapshot(3, "third", 1).ok());
  EXPECT_THAT(this->Reopen(), ElementsAre(Item(3, "third"), Item(3, "3")));
}

TYPED_TEST(StoreContract, APositionIsWrittenOnceAndASealSaysWhatItHolds) {
  EXPECT_FALSE(this->store_->Append(3, "again", kOldestFormat).ok());
  EXPECT_EQ(this->store_->Seal(4, "filler").value(), "filler");
  EXPECT_FALSE(this->store_->Append(4, "late", kOldestFormat).ok());
  ASSERT_TRUE(this->store_->Append(5, "landed", kOldestFormat).ok());
  const std::string held = this->store_->Seal(5, "filler").value();
  EXPECT_THAT(this->Reopen(), ElementsAre(Item(1, "1"), Item(2, "2"), Item(3, "3"),
                                          Item(4, "filler"), Item(5, held)));
  EXPECT_TRUE(this->store_->ConfirmWriter().ok());
}

TYPED_TEST(StoreContract, TheFormatRisesWithTheEntryThatNeedsItAndNeverFalls) {
  EXPECT_FALSE(this->store_->Append(3, "taken", kNewestFormat).ok());
  ASSERT_TRUE(this->store_->Append(4, "old", kOldestFormat).ok());
  EXPECT_EQ(this->place_.StatedFormat(), kOldestFormat);

  EXPECT_EQ(this->Reopen().back(), Item(4, "old"));
  ASSERT_TRUE(this->store_->Append(5, Noise(600'000), kNewestFormat).ok());
  ASSERT_TRUE(this->store_->Append(6, "old", kOldestFormat).ok());
  EXPECT_EQ(this->place_.StatedFormat(), kNewestFormat);

  EXPECT_EQ(this->Reopen().size(), 6);
  ASSERT_TRUE(this->store_->Append(7, "old", kOldestFormat).ok());
  ASSERT_TRUE(this->store_->SaveSnapshot(7, "old", 8).ok());
  EXPECT_EQ(this->place_.StatedFormat(), kNewestFormat);
}

TYPED_TEST(StoreContract, EntriesAreAppendedWhileASnapshotIsSaved) {
  constexpr Position kLast = 600;  // More than a page.
  const std::string snapshot = Noise(3'000'000);
  std::future<absl::Status> saved =
      std::async(std::launch::async, [&] { return this->store_->SaveSnapshot(3, snapshot, 4); });
  std::vector<Item> expected = {{3, snapshot}};
  for (Position position = 4; position <= kLast; ++position) {
    expected.emplace_back(position, std::to_string(position));
    ASSERT_TRUE(this->store_->Append(position, expected.back().second, kOldestFormat).ok());
  }
  ASSERT_TRUE(saved.get().ok());
  EXPECT_TRUE(this->Reopen() == expected);
}

}  // namespace
}  // namespace fairfill::server::test
