#pragma once

#include <google/protobuf/message.h>

#include <string>

#include "base/errors.h"
#include "server/access/caller.h"
#include "server/pipeline/write.h"

namespace fairfill::server {

// Refuses a request with so many items that decoding it would exhaust memory, and one with a field
// that this release does not know, since to ignore a newer client's option could do harm.
absl::Status ParseRequest(const std::string& bytes, google::protobuf::Message& request);

// A digest of a request's type and content that is the same in every release, as protobuf's own
// encoding is not.
std::string Fingerprint(const google::protobuf::Message& request);

absl::Status ValidateRequestId(const std::string& request_id);

// Fills in what all write requests have in common.
template <typename Request>
absl::Status BeginWrite(const char* method, const Caller& caller, const Request& request,
                        Write& write) {
  FAIRFILL_RETURN_IF_ERROR(ValidateRequestId(request.request_id()));
  write.method = method;
  write.caller = caller.name;
  write.caller_is_bounded = caller.is_bounded();
  write.request_id = request.request_id();
  write.dry_run = request.dry_run();
  if (!write.request_id.empty()) write.fingerprint = Fingerprint(request);
  return absl::OkStatus();
}

}  // namespace fairfill::server
