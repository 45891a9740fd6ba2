#pragma once

#include <functional>
#include <memory>

#include "server/access/address.h"
#include "server/call/call.h"
#include "server/peer/peer_identity.h"

namespace fairfill::server {

// Whether it only asks if this replica leads.
inline bool IsProbe(const Call& call) { return *call.method == '\0'; }

// The peer port, at which the writes that followers forward arrive.
class PeerServer {
 public:
  // `handle` must not block.
  static absl::StatusOr<std::unique_ptr<PeerServer>> Start(const Address& address,
                                                           const PeerIdentity& identity,
                                                           std::function<void(Call)> handle);

  // Waits until every call has been finished.
  virtual ~PeerServer() = default;

  virtual int port() const = 0;
};

}  // namespace fairfill::server
