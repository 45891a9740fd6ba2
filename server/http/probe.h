#pragma once

#include "server/access/address.h"

namespace fairfill::server {

// Asks /readyz of the service that listens at `address`, with TLS or without. The error says why it
// is not ready.
absl::Status CheckReady(Address address, bool try_tls_first);

}  // namespace fairfill::server
