#include "client/library/client_options.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "base/errors.h"

namespace fairfill {
namespace {

bool IsVisibleAscii(std::string_view text) {
  return std::all_of(text.begin(), text.end(), absl::ascii_isgraph);
}

bool IsUnixSocket(std::string_view address) {
  return address.starts_with("unix:") || address.starts_with("unix-abstract:");
}

absl::Status ValidateAddress(const std::string& address) {
  if (IsUnixSocket(address)) return absl::OkStatus();
  const std::size_t colon = address.rfind(':');
  int port = 0;
  const bool has_port =
      colon != std::string::npos && colon > 0 && absl::SimpleAtoi(address.substr(colon + 1), &port);
  const bool is_url = absl::StrContains(address, "://") && !address.starts_with("dns:");
  if (has_port && port > 0 && port <= 65535 && !is_url && IsVisibleAscii(address)) {
    return absl::OkStatus();
  }
  return InvalidField("address", address, "expected HOST:PORT, such as 127.0.0.1:7450");
}

absl::Status ValidatePem(std::string_view field, const std::string& pem, const char* kind) {
  if (pem.empty() || absl::StrContains(pem, std::string(kind) + "-----")) return absl::OkStatus();
  return InvalidField(field, "", "holds no " + absl::AsciiStrToLower(kind) + " in PEM form");
}

}  // namespace

absl::Status Validate(const ClientOptions& options) {
  for (const std::string& address : AddressesOf(options)) {
    FAIRFILL_RETURN_IF_ERROR(ValidateAddress(address));
  }
  if (options.timeout <= absl::ZeroDuration()) {
    return InvalidField("timeout", "", "must be above zero");
  }
  if (!IsVisibleAscii(options.token)) {
    return InvalidField("token", "", "must be one word of visible ASCII characters");
  }
  if (options.tls_cert_pem.empty() != options.tls_key_pem.empty()) {
    return InvalidField("tls_cert_pem", "", "mutual TLS needs both a certificate and its key");
  }
  FAIRFILL_RETURN_IF_ERROR(ValidatePem("tls_ca_pem", options.tls_ca_pem, "CERTIFICATE"));
  FAIRFILL_RETURN_IF_ERROR(ValidatePem("tls_cert_pem", options.tls_cert_pem, "CERTIFICATE"));
  return ValidatePem("tls_key_pem", options.tls_key_pem, "PRIVATE KEY");
}

std::vector<std::string> AddressesOf(const ClientOptions& options) {
  std::vector<std::string> addresses = absl::StrSplit(options.address, ',');
  for (std::string& address : addresses) absl::StripAsciiWhitespace(&address);
  return addresses;
}

bool UsesTls(const ClientOptions& options) {
  return options.tls || !options.tls_ca_pem.empty() || !options.tls_cert_pem.empty();
}

bool IsLocalAddress(std::string_view address) {
  if (IsUnixSocket(address)) return true;
  for (const std::string_view scheme : {"dns:///", "dns:", "ipv4:", "ipv6:"}) {
    if (address.starts_with(scheme)) address.remove_prefix(scheme.size());
  }
  const std::string host =
      absl::AsciiStrToLower(std::string(address.substr(0, address.rfind(':'))));
  const bool numeric = host.find_first_not_of("0123456789.") == std::string::npos;
  return (numeric && host.starts_with("127.")) || host == "0.0.0.0" || host == "[::1]" ||
         host == "[::]" || host == "localhost" || host.ends_with(".localhost");
}

}  // namespace fairfill
