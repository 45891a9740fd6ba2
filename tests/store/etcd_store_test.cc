#include <gmock/gmock.h>

#include "server/pipeline/committer.h"
#include "tests/store/etcd_member.h"

namespace fairfill::server::test {
namespace {

using testing::ElementsAre;

// Loses the request that it is told to, as a time-out does, and delivers it whenever asked.
class DelayingClient : public EtcdClient {
 public:
  explicit DelayingClient(EtcdClient& real) : real_(real) {}

  void DelayWrite(int after) { countdown_ = after; }
  bool has_delayed() const { return delayed_.has_value(); }
  void Deliver() { FAIRFILL_CHECK(real_.Txn(delayed_.value(), EtcdMember::kLease).ok()); }

  absl::StatusOr<etcd::TxnResponse> Txn(const etcd::TxnRequest& request,
                                        absl::Duration timeout) override {
    const bool writes = request.success_size() > 0 && !request.success(0).has_get();
    if (!writes || countdown_-- != 0) return real_.Txn(request, timeout);
    delayed_ = request;
    return absl::UnavailableError("timed out");
  }
  absl::StatusOr<etcd::LeaseResponse> Grant(absl::Duration lease) override {
    return real_.Grant(lease);
  }
  absl::StatusOr<etcd::LeaseResponse> Renew(std::int64_t id) override { return real_.Renew(id); }
  absl::Status Revoke(std::int64_t id) override { return real_.Revoke(id); }
  absl::Status Compact(std::int64_t revision) override { return real_.Compact(revision); }
  absl::StatusOr<std::int64_t> DatabaseBytes() override { return real_.DatabaseBytes(); }
  std::unique_ptr<Watch> OnChange(etcd::KeyRange keys, std::function<void()> hint) override {
    return real_.OnChange(keys, hint);
  }
  absl::Duration short_timeout() const override { return real_.short_timeout(); }

 private:
  EtcdClient& real_;
  int countdown_ = -1;
  std::optional<etcd::TxnRequest> delayed_;
};

std::string TwoParts(char byte) { return std::string(600'000, byte); }

TEST(EtcdStoreTest, AFormerLeaderIsFencedOffWhateverItsClockSays) {
  EtcdMember member;
  std::vector<std::unique_ptr<EtcdWriter>> deposed;
  for (int i = 0; i < 5; ++i) {
    deposed.push_back(std::make_unique<EtcdWriter>(*member.log));
    EXPECT_EQ(Term::Campaign(*member.log, {}, EtcdMember::kLease).value(), nullptr);
    member.Run(Transaction().Erase(OneKey(member.log->keys().leader())));
    EXPECT_TRUE(deposed.back()->term->is_valid());
  }
  EtcdWriter leader(*member.log);
  EXPECT_EQ(DetailOf(deposed[0]->store.Append(1, "old", kOldestFormat)).reason, "NO_LEADER");
  EXPECT_FALSE(deposed[0]->term->is_valid());
  EXPECT_FALSE(deposed[1]->store.Seal(1, "old").ok());
  ASSERT_TRUE(leader.store.Append(1, "", kOldestFormat).ok());
  EXPECT_FALSE(deposed[2]->store.SaveSnapshot(1, "old", 2).ok());
  EXPECT_FALSE(deposed[3]->store.ConfirmWriter().ok());

  // An answer that needs no commit is fenced too.
  Replica replica({}, {}, {});
  Observer observer;
  Committer committer(deposed[4]->store, replica, observer, {});
  absl::Status answer;
  committer.Stage({.dry_run = true,
                   .action = Command(Allocate{}),
                   .finish = [&](const auto& reply) { answer = reply.status(); }},
                  absl::Now());
  committer.Commit();
  EXPECT_TRUE(absl::IsUnavailable(answer));

  deposed.clear();
  EXPECT_TRUE(leader.store.ConfirmWriter().ok());
  EXPECT_THAT(ItemsIn(leader.store), ElementsAre(Item(1, "")));
}

// Delays each request of an append and a snapshot in turn, and delivers it before each later step.
TEST(EtcdStoreTest, ARequestThatLandsLateDoesNoHarm) {
  constexpr int kRequests = 5;  // Two parts, two parts of the snapshot, and the drop.
  const EtcdMember member;
  for (int delayed = 0; delayed < kRequests; ++delayed) {
    for (int lands_at = 0; lands_at < 3; ++lands_at) {
      SCOPED_TRACE(absl::StrCat("request ", delayed, " lands at ", lands_at));
      DelayingClient client(*member.client);
      const std::string prefix = absl::StrCat("/late-", delayed, "-", lands_at, "/");
      EtcdLog log(client, prefix);
      ASSERT_TRUE(log.Open().ok());
      EtcdWriter writer(log);
      const auto step = [&](int number) { number == lands_at ? client.Deliver() : void(); };

      client.DelayWrite(delayed);
      const bool appended = writer.store.Append(1, TwoParts('a'), kOldestFormat).ok();
      ASSERT_FALSE(appended && writer.store.SaveSnapshot(1, TwoParts('s'), 2).ok());
      ASSERT_TRUE(client.has_delayed());
      step(0);
      if (!appended) {
        const std::string held = writer.store.Seal(1, TwoParts('f')).value();
        EXPECT_EQ(held, TwoParts(delayed == 1 && lands_at == 0 ? 'a' : 'f'));
      }
      step(1);
      ASSERT_TRUE(writer.store.Append(2, "2", kOldestFormat).ok());
      ASSERT_EQ(ItemsIn(log).back(), Item(2, "2"));
      ASSERT_TRUE(writer.store.SaveSnapshot(2, TwoParts('t'), 3).ok());
      step(2);
      EXPECT_TRUE(ItemsIn(log) == std::vector({Item(2, TwoParts('t'))}));
      EXPECT_EQ(member.List(log.keys().snapshot_parts()).kvs_size(), 2);
      EXPECT_EQ(member.List(prefix + "log-parts/").kvs_size(), 0);
    }
  }
}

TEST(EtcdStoreTest, ACommitThatLandsAfterItsPartsWereErasedFails) {
  const EtcdMember member;
  DelayingClient inner(*member.client);
  DelayingClient outer(static_cast<EtcdClient&>(inner));
  EtcdLog log(outer, "/test");
  ASSERT_TRUE(log.Open().ok());
  EtcdWriter writer(log);
  outer.DelayWrite(1);
  ASSERT_FALSE(writer.store.Append(1, TwoParts('a'), kOldestFormat).ok());
  inner.DelayWrite(1);  // The filler, after the erasure.
  ASSERT_FALSE(writer.store.Seal(1, "filler").ok());
  outer.Deliver();
  EXPECT_EQ(writer.store.Seal(1, "filler").value(), "filler");
  EXPECT_EQ(member.List("/test/log-parts/").kvs_size(), 0);
}

// A replica of an earlier release polls at any moment, and must never find the entry alone.
TEST(EtcdStoreTest, TheFormatLandsWithItsEntryOrNotAtAll) {
  const EtcdMember member;
  for (const bool lands_before_the_seal : {false, true}) {
    DelayingClient client(*member.client);
    EtcdLog log(client, absl::StrCat("/raise-", lands_before_the_seal, "/"));
    ASSERT_TRUE(log.Open().ok());
    EtcdWriter writer(log);
    client.DelayWrite(1);
    ASSERT_FALSE(writer.store.Append(1, TwoParts('a'), kNewestFormat).ok());
    EXPECT_EQ(log.Poll().value().format, kOldestFormat);
    if (lands_before_the_seal) client.Deliver();
    EXPECT_EQ(writer.store.Seal(1, "filler").value() != "filler", lands_before_the_seal);
    client.Deliver();
    EXPECT_EQ(log.Poll().value().format, lands_before_the_seal ? kNewestFormat : kOldestFormat);

    ASSERT_TRUE(writer.store.Append(2, "again", kNewestFormat).ok());
    EXPECT_EQ(log.Poll().value().format, kNewestFormat);
  }
}

TEST(EtcdStoreTest, TellsAnEntryThatWasDroppedFromOneThatIsLost) {
  EtcdMember member;
  EtcdLog& log = *member.log;
  EtcdWriter writer(log);
  const auto ignore = [](Position, std::string_view) { return absl::OkStatus(); };
  ASSERT_TRUE(writer.store.Append(1, "1", kOldestFormat).ok());
  const EtcdLog::View old = log.Poll().value();
  ASSERT_TRUE(writer.store.SaveSnapshot(1, TwoParts('s'), 2).ok());
  EXPECT_TRUE(absl::IsAborted(log.Read(old, 1, ignore)));
  member.Run(Transaction().Erase(OneKey(member.List(log.keys().snapshot_parts()).kvs(1).key())));
  EXPECT_EQ(log.Load(ignore, ignore), absl::DataLossError("a part of the snapshot is missing"));
}

// etcd.keys holds the keys of the state that fairfill.db holds, as a RangeResponse.
TEST(EtcdFormats, EveryStoreOpensWhole) {
  const EtcdMember member;
  for (Format format = kOldestFormat; format <= kNewestFormat; ++format) {
    etcd::RangeResponse keys;
    ASSERT_TRUE(keys.ParseFromString(ContentsOf(FixtureOf(format) + "/etcd.keys")));
    member.Run(Transaction().Erase(KeysIn("/test/")));
    for (const etcd::KeyValue& key : keys.kvs())
      member.Run(Transaction().Put(key.key(), key.value()));
    EtcdLog log(*member.client, "/test");
    ASSERT_TRUE(log.Open().ok());
    Replica replica({}, {}, {});
    ASSERT_TRUE(replica.Load(log).ok());
    EXPECT_EQ(
        replica.Read([&](const Replica::View& view) { return DumpState(view.state, format); }),
        ContentsOf(FixtureOf(format) + "/state.txt"));
    EXPECT_TRUE(EtcdWriter(log).store.Append(replica.published() + 1, "", kOldestFormat).ok());
    EXPECT_EQ(log.Poll().value().format, format);
  }
}

// Run once for a new format, after the test that writes its fairfill.db.
TEST(EtcdFormats, DISABLED_WriteTheFixtureOfThisFormat) {
  const std::string folder = FixtureOf(kNewestFormat);
  ASSERT_FALSE(std::filesystem::exists(folder + "/etcd.keys"));
  const ScratchDirectory copy;
  std::filesystem::copy(folder + "/fairfill.db", copy.path());
  const std::vector<Item> items = ItemsIn(*OpenSqliteStore(copy.path()).value());
  EtcdMember member;
  member.Run(Transaction().Put(member.log->keys().head(), absl::StrCat(items[1].first - 1)));
  {
    EtcdWriter writer(*member.log);
    for (std::size_t i = 1; i < items.size(); ++i)
      ASSERT_TRUE(writer.store.Append(items[i].first, items[i].second, kNewestFormat).ok());
    ASSERT_TRUE(writer.store.Append(items.back().first + 1, EncodeEmptyEntry(70'000), kOldestFormat)
                    .ok());  // With a part.
    ASSERT_TRUE(writer.store.SaveSnapshot(items[0].first, items[0].second, items[1].first).ok());
  }
  std::ofstream(folder + "/etcd.keys") << member.List("/test/").SerializeAsString();
}

}  // namespace
}  // namespace fairfill::server::test
