#include "client/library/retry.h"

#include <gmock/gmock.h>

#include "client/library/client_options.h"

namespace fairfill {
namespace {

class BackoffTest : public testing::Test {
 protected:
  void RetryToTheEnd(absl::Duration timeout, const absl::Status& status) {
    const auto sleep = [this](absl::Duration pause) {
      now += pause;
      pauses.push_back(pause);
    };
    for (Backoff backoff(timeout, {[this] { return now; }, sleep}); backoff.Retry(status);) {
    }
  }

  absl::Time now = absl::UnixEpoch();
  std::vector<absl::Duration> pauses;
};

TEST_F(BackoffTest, PausesGrowToACapAndGoOnUntilTheDeadline) {
  RetryToTheEnd(absl::Minutes(10), absl::UnavailableError(""));
  ASSERT_GE(now + Backoff::kLongestPause, absl::UnixEpoch() + absl::Minutes(10));
  EXPECT_LE(pauses.front(), Backoff::kFirstPause);
  EXPECT_GE(pauses.back(), Backoff::kLongestPause / 2);
  EXPECT_THAT(pauses, testing::Each(testing::Le(Backoff::kLongestPause)));
}

TEST_F(BackoffTest, NeverPausesPastTheDeadline) {
  RetryToTheEnd(absl::Seconds(1), absl::UnavailableError(""));
  EXPECT_GE(pauses.size(), 4);
  EXPECT_LT(now, absl::UnixEpoch() + absl::Seconds(1));
}

TEST_F(BackoffTest, RetriesOnlyWhatMayPass) {
  for (const absl::Status& status :
       {absl::OkStatus(), absl::DeadlineExceededError(""), absl::InternalError(""),
        absl::ResourceExhaustedError("message too large"),
        Error(absl::StatusCode::kUnavailable, {"NO_SERVICE"}, "")}) {
    RetryToTheEnd(absl::Hours(1), status);
    EXPECT_THAT(pauses, testing::IsEmpty()) << status;
  }
}

TEST(ClientOptionsTest, NamesTheFieldAtFault) {
  const auto fault = [](const ClientOptions& options) { return DetailOf(Validate(options)).field; };
  for (const char* address :
       {"", "host", ":7450", "host:0", "host:70000", "http://host:7450", "a:1,", "a:1,b"}) {
    EXPECT_EQ(fault({.address = address}), "address") << address;
  }
  for (const char* address :
       {"[::1]:7450", "unix:/run/fairfill", "dns:///host:7450", "a:1, [::1]:2"}) {
    EXPECT_EQ(fault({.address = address}), "") << address;
  }
  EXPECT_EQ(fault({.timeout = absl::ZeroDuration()}), "timeout");
  EXPECT_EQ(fault({.tls_ca_pem = "ca.pem"}), "tls_ca_pem");
  EXPECT_EQ(fault({.tls_key_pem = "-----BEGIN PRIVATE KEY-----"}), "tls_cert_pem");
  EXPECT_EQ(fault({.token = "secret\nword"}), "token");
  EXPECT_EQ(Validate(ClientOptions{.token = "secret\n"}).ToString().find("secret"),
            std::string::npos);
}

TEST(ClientOptionsTest, KnowsLocalAddresses) {
  for (const char* address : {"127.0.0.1:1", "LocalHost:1", "[::1]:1", "dns:///localhost:1"}) {
    EXPECT_TRUE(IsLocalAddress(address)) << address;
  }
  for (const char* address : {"127.example.com:1", "192.0.2.1:1", "notlocalhost:1"}) {
    EXPECT_FALSE(IsLocalAddress(address)) << address;
  }
}

}  // namespace
}  // namespace fairfill
