#pragma once

#include <grpcpp/support/status.h>

#include "proto_convert/status.h"

namespace fairfill::server {

inline grpc::Status ToGrpc(const absl::Status& status) {
  if (status.ok()) return grpc::Status::OK;
  return {static_cast<grpc::StatusCode>(status.code()), std::string(status.message()),
          EncodeErrorDetails(status)};
}

}  // namespace fairfill::server
