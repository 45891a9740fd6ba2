#pragma once

#include "client/command/command.h"
#include "client/library/request_id.h"
#include "fairfill/v1/scheduler.pb.h"
#include "scheduler_core/model/errors.h"

// A write whose answer passes one reply is made in parts, each a call of its own.
namespace fairfill::cli {

// Calls `send(request)` for part after part, while it returns true for "more". Returns the first
// error; by then the parts before it have happened.
template <typename Request, typename Send>
absl::Status SendInParts(const Invocation& invocation, Request& request, const Send& send,
                         int first_part = 0) {
  request.set_dry_run(invocation.dry_run());
  for (int part = first_part;; ++part) {
    request.set_request_id(PartId(invocation.request_id, part));
    if constexpr (requires { request.set_dry_run_skip(part); }) {
      if (request.dry_run()) request.set_dry_run_skip(part);
    }
    FAIRFILL_ASSIGN_OR_RETURN(const bool more, send(request));
    if (!more) return absl::OkStatus();
  }
}

// Reads --policy, --seed and --step into a request.
absl::Status SetFillOptions(const Arguments& arguments, v1::FillOptions* out);

}  // namespace fairfill::cli
