#pragma once

#include <string>

#include "absl/status/statusor.h"

namespace fairfill::server {

inline constexpr const char* kPeerCertificateName = "fairfill-peer";

// A self-signed certificate and its key, as PEM. A replica makes one when it starts, and its peer
// port presents it and admits no other. Followers get the leader's from etcd, so the port needs no
// configuration and is as safe as etcd is.
struct PeerIdentity {
  std::string certificate;
  std::string key;
};

absl::StatusOr<PeerIdentity> MakePeerIdentity();

}  // namespace fairfill::server
