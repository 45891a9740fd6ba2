#pragma once

#include <algorithm>
#include <cstdint>

#include "fairfill/v1/scheduler.pb.h"

namespace fairfill {

// Makes `request` submit its frameworks as a new job.
inline void MakeSubmission(v1::ApplyRequest& request) {
  request.set_allocate(true);
  request.set_create_only(true);
  for (v1::Framework& framework : *request.mutable_frameworks()) {
    framework.set_remove_when_done(true);
    // One that wants all it can get would never be done.
    if (!framework.has_max_tasks())
      framework.set_max_tasks(std::max<std::int64_t>(framework.min_tasks(), 1));
  }
}

}  // namespace fairfill
