#include "server/access/address.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <unistd.h>

#include <cerrno>
#include <memory>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "base/errors.h"

namespace fairfill::server {
namespace {

absl::Status Refusal(const char* option, const Address& address, const std::string& cause) {
  return absl::UnavailableError(
      absl::StrCat(option, ": cannot listen on ", address.ToString(), ": ", cause));
}

}  // namespace

absl::StatusOr<Address> Address::Parse(const char* option, const std::string& text) {
  constexpr int kLastPort = 65535;
  const std::size_t colon = text.rfind(':');
  Address address = {text.substr(0, colon)};
  const bool bracketed = address.host.starts_with('[') && address.host.ends_with(']');
  if (bracketed) address.host = address.host.substr(1, address.host.size() - 2);
  if (colon == std::string::npos || address.host.empty() ||
      (!bracketed && address.host.find(':') != std::string::npos) ||
      !absl::SimpleAtoi(text.substr(colon + 1), &address.port) || address.port < 0 ||
      address.port > kLastPort) {
    return InvalidField(option, text, "expected HOST:PORT, such as 127.0.0.1:7450 or 0.0.0.0:7450");
  }
  return address;
}

std::string Address::ToString() const {
  return host.find(':') == std::string::npos ? absl::StrCat(host, ":", port)
                                             : absl::StrCat("[", host, "]:", port);
}

bool Address::IsLoopback() const {
  in_addr v4 = {};
  in6_addr v6 = {};
  if (inet_pton(AF_INET, host.c_str(), &v4) == 1) return ntohl(v4.s_addr) >> 24U == IN_LOOPBACKNET;
  if (inet_pton(AF_INET6, host.c_str(), &v6) == 1) return IN6_IS_ADDR_LOOPBACK(&v6);
  return host == "localhost";
}

absl::Status TryListening(const char* option, const Address& address) {
  addrinfo hints = {};
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* found = nullptr;
  if (const int error =
          getaddrinfo(address.host.c_str(), absl::StrCat(address.port).c_str(), &hints, &found)) {
    return Refusal(option, address, gai_strerror(error));
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(found, freeaddrinfo);
  // A name may stand for several addresses. One that is taken would split the clients.
  int cause = 0;
  bool any = false;
  for (; found != nullptr && cause != EADDRINUSE; found = found->ai_next) {
    const int probe = socket(found->ai_family, found->ai_socktype, 0);
    const int on = 1;
    const bool bound = probe >= 0 &&
                       setsockopt(probe, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) == 0 &&
                       bind(probe, found->ai_addr, found->ai_addrlen) == 0;
    if (!bound) cause = errno;
    any |= bound;
    if (probe >= 0) close(probe);
  }
  return any && cause != EADDRINUSE
             ? absl::OkStatus()
             : Refusal(option, address, std::generic_category().message(cause));
}

absl::Status CannotListen(const char* option, const Address& address) {
  FAIRFILL_RETURN_IF_ERROR(TryListening(option, address));
  return Refusal(option, address, "the listener did not start");
}

}  // namespace fairfill::server
