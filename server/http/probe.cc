#include "server/http/probe.h"

#include <httplib.h>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"

namespace fairfill::server {
namespace {

httplib::Result AskReadiness(httplib::ClientImpl&& client) {
  constexpr int kPatienceSeconds = 2;
  client.set_connection_timeout(kPatienceSeconds);
  client.set_read_timeout(kPatienceSeconds);
  // Nothing secret is sent, and a certificate seldom names the loopback address.
  client.enable_server_certificate_verification(false);
  return client.Get("/readyz");
}

}  // namespace

absl::Status CheckReady(Address address, bool try_tls_first) {
  if (address.IsWildcard()) address.host = address.host == "::" ? "::1" : "127.0.0.1";
  // A health check sees the service's variables, but not its arguments.
  for (const bool tls : {try_tls_first, !try_tls_first}) {
    const httplib::Result reply =
        tls ? AskReadiness(httplib::SSLClient(address.host, address.port))
            : AskReadiness(httplib::ClientImpl(address.host, address.port));
    if (!reply) continue;
    if (reply->status == 200) return absl::OkStatus();
    return absl::UnavailableError(absl::StripAsciiWhitespace(reply->body));
  }
  return absl::UnavailableError(absl::StrCat("no service answers at ", address.ToString()));
}

}  // namespace fairfill::server
