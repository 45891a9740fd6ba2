#pragma once

#include <functional>
#include <memory>

#include "server/call/call.h"
#include "server/peer/peer_identity.h"

namespace fairfill::server {

// A follower's connection to the peer port of one leader. Thread-safe.
class LeaderLink {
 public:
  // Gets the call back, with the leader's answer. NO_LEADER means that nothing was done, and
  // LEADER_LOST that the outcome is unknown. It is called on the link's thread.
  using Done = std::function<void(Call, absl::StatusOr<std::string>)>;

  static std::unique_ptr<LeaderLink> Open(const std::string& address, const PeerIdentity& identity);

  // Gives the calls under way a moment to be answered, and ends the rest with LEADER_LOST.
  virtual ~LeaderLink() = default;

  // Returns at once.
  virtual void Forward(Call call, Done done) = 0;
};

}  // namespace fairfill::server
