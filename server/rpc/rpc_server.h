#pragma once

#include <memory>

#include "server/access/access.h"
#include "server/access/address.h"
#include "server/api/api.h"
#include "server/metrics/activity.h"
#include "server/rpc/admission.h"

namespace fairfill::server {

// For the whole process, before any other use of gRPC.
void ConfigureGrpc();

// The gRPC port: the Scheduler service, health and reflection.
class RpcServer {
 public:
  struct Parts {
    Api& api;
    const Access& access;
    Activity& activity;
    AdmissionLimits limits;
  };

  // The parts must outlive it.
  static absl::StatusOr<std::unique_ptr<RpcServer>> Start(const Address& address,
                                                          const Parts& parts);

  // Gives the calls under way a few seconds to be answered. Close the history first, which ends
  // the watches.
  virtual ~RpcServer() = default;

  virtual int port() const = 0;
  virtual void SetServing(bool serving) = 0;

  // New connections get the certificates that Access now has.
  virtual void RefreshCertificates() = 0;
};

}  // namespace fairfill::server
