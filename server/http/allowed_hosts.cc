#include "server/http/allowed_hosts.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "base/errors.h"
#include "server/access/address.h"

namespace fairfill::server {
namespace {

// In lower case, and without a port, brackets or the dot of DNS's root.
std::string CanonicalHost(const std::string& text) {
  absl::StatusOr<Address> address = Address::Parse("", text);
  if (!address.ok()) address = Address::Parse("", text + ":0");
  std::string host = absl::AsciiStrToLower(address.ok() ? address->host : text);
  if (host.ends_with('.')) host.pop_back();
  return host;
}

}  // namespace

absl::StatusOr<std::vector<std::string>> ParseHostNames(const char* option,
                                                        const std::string& text) {
  std::vector<std::string> names;
  for (const absl::string_view each : absl::StrSplit(text, ',')) {
    std::string name = CanonicalHost(std::string(absl::StripAsciiWhitespace(each)));
    if (name.empty() ||
        name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-_.:") != std::string::npos) {
      return InvalidField(option, std::string(each),
                          "expected host names with commas between, such as fairfill.example.com");
    }
    names.push_back(std::move(name));
  }
  return names;
}

bool AllowedHosts::Allows(const std::string& header) const {
  // Only HTTP/1.0 leaves it out, and never in a browser.
  if (any_ || header.empty()) return true;
  const std::string host = CanonicalHost(header);
  return Address{host}.IsLoopback() || host.ends_with(".localhost") ||
         std::find(names_.begin(), names_.end(), host) != names_.end();
}

}  // namespace fairfill::server
