#include "server/api/request.h"

#include <gmock/gmock.h>

#include "fairfill/v1/scheduler.pb.h"
#include "server/access/digest.h"
#include "server/access/rules.h"

namespace fairfill::server {
namespace {

// Fingerprints are stored, so a retry across an upgrade depends on this text.
TEST(Fingerprints, HaveAFixedForm) {
  v1::ApplyRequest request;
  request.set_request_id("id");
  v1::Framework& framework = *request.add_frameworks();
  framework.mutable_demand()->insert({{"b", "2"}, {"a", "1"}});
  framework.set_max_tasks(0);
  EXPECT_EQ(Fingerprint(request),
            Sha256("ApplyRequest1:2:id4:35:2:10:1:1:a2:1:12:10:1:1:b2:1:24:1:0").substr(0, 15));
}

TEST(Requests, WithAnUnknownFieldAreRefused) {
  v1::AllocateRequest request;
  EXPECT_EQ(DetailOf(ParseRequest("\x78\x01", request)).reason, "UNKNOWN_FIELD");
  EXPECT_EQ(DetailOf(ParseRequest("\x1a\x02\x78\x01", request)).reason, "UNKNOWN_FIELD");
  EXPECT_EQ(DetailOf(ParseRequest("\x0a\x05x", request)).reason, "INVALID_FIELD");
}

TEST(Requests, OfMillionsOfEmptyItemsAreRefusedBeforeTheyAreDecoded) {
  std::string bytes;
  for (int i = 0; i < 1'100'000; ++i) bytes.append({'\x1a', '\0'});
  v1::ApplyRequest request;
  EXPECT_EQ(DetailOf(ParseRequest(bytes, request)).reason, "LIMIT_EXCEEDED");
  EXPECT_EQ(request.servers_size(), 0);
}

TEST(AccessRules, CoverEveryRpc) {
  const auto& service = *v1::ApplyRequest::descriptor()->file()->service(0);
  for (int i = 0; i < service.method_count(); ++i) {
    EXPECT_TRUE(LeastRoleFor(service.method(i)->name())) << service.method(i)->name();
  }
  EXPECT_FALSE(CheckRole({"root", Role::kAdmin}, "Unheard").ok());
}

}  // namespace
}  // namespace fairfill::server
