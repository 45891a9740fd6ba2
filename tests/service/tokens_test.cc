#include "server/access/tokens.h"

#include <gmock/gmock.h>

#include "server/access/digest.h"

namespace fairfill::server {
namespace {

TEST(TokenFile, ReadsAsASpreadsheetSavesIt) {
  const Tokens tokens = ParseTokens(
                            "\xEF\xBB\xBF# people\r\n\"0123456789abcdef\", Admin ,ops,,\r\n,,,,\r\n"
                            "fedcba9876543210,orchestrator,spark,etl,ad hoc",
                            "t")
                            .value();
  EXPECT_EQ(tokens.at(Sha256("0123456789abcdef"))->role, Role::kAdmin);
  EXPECT_THAT(tokens.at(Sha256("fedcba9876543210"))->frameworks,
              testing::ElementsAre("ad hoc", "etl"));
}

TEST(TokenFile, TiesATenantToOneQueue) {
  const Tokens tokens =
      ParseTokens("0123456789abcdef,Tenant,vision, research/vision ,,", "t").value();
  const Caller& tenant = *tokens.at(Sha256("0123456789abcdef"));
  EXPECT_EQ(tenant.role, Role::kTenant);
  EXPECT_EQ(tenant.queue, "research/vision");
  EXPECT_THAT(tenant.frameworks, testing::IsEmpty());
}

TEST(TokenFile, ErrorsNameTheLineAndNeverQuoteIt) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"admin,secret-secret-secret,ops", "t:1: the role must be"},
      {"\nsecret,admin,ops", "t:2: a token needs 16"},
      {"secret-secret-secret", "t:1: expected TOKEN,ROLE,NAME"},
      {"secret-secret-secret,orchestrator,spark", "t:1: an orchestrator, and only"},
      {"secret-secret-secret,viewer,a\nsecret-secret-secret,admin,b",
       "t:2: this token is on an earlier line"},
      {"secret-secret-secret,tenant,vision", "t:1: a tenant names one queue"},
      {"secret-secret-secret,tenant,vision,a,b", "t:1: a tenant names one queue"},
      {"secret-secret-secret,tenant,vision,secret//b", "t:1: a tenant names one queue"},
      {"# nothing", "t:1: it holds no token"}};
  for (const auto& [file, expected] : cases) {
    const std::string message(ParseTokens(file, "t").status().message());
    EXPECT_THAT(message, testing::StartsWith(expected));
    EXPECT_THAT(message, testing::Not(testing::HasSubstr("secret")));
  }
}

}  // namespace
}  // namespace fairfill::server
