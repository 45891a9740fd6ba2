#pragma once

#include <functional>
#include <memory>
#include <thread>
#include <vector>

#include "server/access/address.h"

namespace fairfill::server {

// The listening sockets of one port. Every port uses it, so an address means the same on each:
// 0.0.0.0 is IPv4 alone, [::] is both families, and a name is all the addresses that it has. Left
// to itself, gRPC would open IPv6 for 0.0.0.0 too, and would not say why it cannot listen.
class Listener {
 public:
  // Gets each new connection as a non-blocking socket, which it then owns.
  using Accept = std::function<void(int socket)>;

  // Errors name `option`. Nobody can connect before Start.
  static absl::StatusOr<std::unique_ptr<Listener>> Bind(const char* option, const Address& address);

  Listener(const char* option, Address address) : option_(option), address_(std::move(address)) {}

  // Waits until `accept` is no longer being called.
  ~Listener();

  // Calls `accept` on a thread of its own.
  absl::Status Start(Accept accept);

  int port() const { return address_.port; }

 private:
  absl::Status CannotListen(const std::string& cause) const;
  void AcceptUntilShutDown(const Accept& accept) const;

  const char* option_;
  Address address_;
  std::vector<int> sockets_;
  std::thread thread_;
};

}  // namespace fairfill::server
