#include "server/etcd/endpoints.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/errors.h"
#include "server/access/address.h"

namespace fairfill::server {

absl::StatusOr<Endpoints> ParseEndpoints(const EtcdOptions& options) {
  if (options.cert_file.empty() != options.key_file.empty())
    return absl::InvalidArgumentError("--etcd-cert and --etcd-key go together");
  Endpoints endpoints = {{}, !options.ca_file.empty() || !options.cert_file.empty()};
  bool plain = false;
  for (absl::string_view text : absl::StrSplit(options.endpoints, ',')) {
    text = absl::StripSuffix(absl::StripAsciiWhitespace(text), "/");
    plain |= absl::ConsumePrefix(&text, "http://");
    endpoints.tls |= absl::ConsumePrefix(&text, "https://");
    const absl::StatusOr<Address> address = Address::Parse("--etcd", std::string(text));
    if (!address.ok() || address->port == 0 || absl::StrContains(text, "/")) {
      return InvalidField(
          "--etcd", std::string(text),
          "expected HOST:PORT with commas between, such as etcd-0:2379,etcd-1:2379");
    }
    endpoints.addresses.push_back(address->ToString());
  }
  if (plain && endpoints.tls) {
    return InvalidField("--etcd", options.endpoints,
                        "http:// cannot go with https://, --etcd-ca or --etcd-cert");
  }
  return endpoints;
}

}  // namespace fairfill::server
