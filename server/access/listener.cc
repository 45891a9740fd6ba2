#include "server/access/listener.h"

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <set>

#include "absl/strings/str_cat.h"

namespace fairfill::server {
namespace {

bool SetOption(int socket, int level, int option, int value) {
  return setsockopt(socket, level, option, &value, sizeof(value)) == 0;
}

in_port_t& PortIn(sockaddr* address) {
  return address->sa_family == AF_INET ? reinterpret_cast<sockaddr_in*>(address)->sin_port
                                       : reinterpret_cast<sockaddr_in6*>(address)->sin6_port;
}

// Returns the socket, or -1 with errno set. A `port` of 0 becomes the one that was chosen.
int BindSocket(addrinfo& address, int& port) {
  PortIn(address.ai_addr) = htons(port);
  const int bound = socket(address.ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (bound < 0) return -1;
  // Not SO_REUSEPORT: two services on one port would be two ledgers.
  if (SetOption(bound, SOL_SOCKET, SO_REUSEADDR, 1) &&
      (address.ai_family != AF_INET6 || SetOption(bound, IPPROTO_IPV6, IPV6_V6ONLY, 0)) &&
      bind(bound, address.ai_addr, address.ai_addrlen) == 0 &&
      getsockname(bound, address.ai_addr, &address.ai_addrlen) == 0) {
    port = ntohs(PortIn(address.ai_addr));
    return bound;
  }
  const int cause = errno;
  close(bound);
  errno = cause;
  return -1;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Listener>> Listener::Bind(const char* option,
                                                         const Address& address) {
  auto listener = std::make_unique<Listener>(option, address);
  addrinfo hints = {};
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(address.host.c_str(), "0", &hints, &found))
    return listener->CannotListen(gai_strerror(error));
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(found, freeaddrinfo);

  // Of a name's addresses, one that is absent does no harm. One that is taken would split clients.
  std::set<std::string> seen;
  int cause = 0;
  for (; found != nullptr && cause != EADDRINUSE; found = found->ai_next) {
    if (!seen.emplace(reinterpret_cast<char*>(found->ai_addr), found->ai_addrlen).second) continue;
    const int bound = BindSocket(*found, listener->address_.port);
    if (bound < 0) {
      cause = errno;
    } else {
      listener->sockets_.push_back(bound);
    }
  }
  // "::" stands for every interface, so the chart can use it on a kernel without IPv6 too.
  if (cause == EAFNOSUPPORT && address.host == "::") return Bind(option, {"0.0.0.0", address.port});
  if (listener->sockets_.empty() || cause == EADDRINUSE)
    return listener->CannotListen(std::generic_category().message(cause));
  return listener;
}

Listener::~Listener() {
  for (const int socket : sockets_) shutdown(socket, SHUT_RDWR);
  if (thread_.joinable()) thread_.join();
  for (const int socket : sockets_) close(socket);
}

absl::Status Listener::Start(Accept accept) {
  for (const int socket : sockets_) {
    if (listen(socket, SOMAXCONN) != 0) return CannotListen(std::generic_category().message(errno));
  }
  thread_ = std::thread(&Listener::AcceptUntilShutDown, this, std::move(accept));
  return absl::OkStatus();
}

absl::Status Listener::CannotListen(const std::string& cause) const {
  return absl::UnavailableError(
      absl::StrCat(option_, ": cannot listen on ", address_.ToString(), ": ", cause));
}

void Listener::AcceptUntilShutDown(const Accept& accept) const {
  constexpr int kUnacknowledgedMs = 20'000;  // Finds a peer that vanishes while it is sent data.
  constexpr std::chrono::milliseconds kRetryDelay(50);
  std::vector<pollfd> polled;
  polled.reserve(sockets_.size());
  for (const int socket : sockets_) polled.push_back({socket, POLLIN, 0});
  for (;;) {
    poll(polled.data(), polled.size(), -1);
    for (const int socket : sockets_) {
      const int connection = accept4(socket, nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC);
      if (connection >= 0) {
        SetOption(connection, IPPROTO_TCP, TCP_NODELAY, 1);
        SetOption(connection, IPPROTO_TCP, TCP_USER_TIMEOUT, kUnacknowledgedMs);
        accept(connection);
      } else if (errno != EAGAIN) {
        int listening = 0;
        socklen_t size = sizeof(listening);
        getsockopt(socket, SOL_SOCKET, SO_ACCEPTCONN, &listening, &size);
        if (listening == 0) return;
        std::this_thread::sleep_for(kRetryDelay);  // Most likely out of descriptors.
      }
    }
  }
}

}  // namespace fairfill::server
