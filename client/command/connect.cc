#include <cstdlib>

#include "absl/strings/ascii.h"
#include "absl/strings/strip.h"
#include "base/errors.h"
#include "client/command/command.h"
#include "client/command/files.h"
#include "fairfill/client.h"

namespace fairfill::cli {
namespace {

// The content of the file that `option` names; empty if the option is absent.
absl::StatusOr<std::string> ReadCredential(const Arguments& arguments, const std::string& option) {
  constexpr std::size_t kLargestBytes = 4 << 20;
  if (!arguments.Has(option)) return "";
  const std::string path = arguments.Text(option);
  const absl::StatusOr<std::string> bytes = ReadFile(path, kLargestBytes);
  if (!bytes.ok()) return Within(option, bytes.status());
  std::string text(absl::StripAsciiWhitespace(absl::StripPrefix(*bytes, "\xEF\xBB\xBF")));
  if (text.empty()) return InvalidField(option, path, "the file is empty");
  return text;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Client>> Invocation::Connect() const {
  if (arguments.Has("--client-cert") != arguments.Has("--client-key")) {
    return UsageError("mutual TLS needs both --client-cert and --client-key");
  }
  ClientOptions options = {.connect_timeout = absl::Milliseconds(1500),
                           .tls = arguments.Flag("--tls"),
                           .follow_more = false};
  if (arguments.Has("--address")) options.address = arguments.Text("--address");
  options.timeout = arguments.Duration("--timeout").value_or(options.timeout);
  FAIRFILL_ASSIGN_OR_RETURN(options.token, ReadCredential(arguments, "--token-file"));
  if (const char* token = std::getenv("FAIRFILL_TOKEN"); token && options.token.empty()) {
    options.token = std::string(absl::StripAsciiWhitespace(token));
  }
  FAIRFILL_ASSIGN_OR_RETURN(options.tls_ca_pem, ReadCredential(arguments, "--tls-ca"));
  FAIRFILL_ASSIGN_OR_RETURN(options.tls_cert_pem, ReadCredential(arguments, "--client-cert"));
  FAIRFILL_ASSIGN_OR_RETURN(options.tls_key_pem, ReadCredential(arguments, "--client-key"));
  return Client::Create(options);
}

}  // namespace fairfill::cli
