#pragma once

#include <cstdint>
#include <utility>

#include "fairfill/v1/watch.pb.h"

namespace fairfill {

// How far a watch has come. A stream can break in the middle of a revision but resume only at its
// start, so the cursor drops the events that come a second time.
class WatchCursor {
 public:
  explicit WatchCursor(v1::WatchRequest request) : request_(std::move(request)) {}

  // The request for the next stream.
  const v1::WatchRequest& Resume() {
    received_ = {};
    return request_;
  }

  void JumpTo(std::uint64_t revision) {
    request_.set_after_revision(revision);
    delivered_ = {};
  }

  // Takes the repeated events out of `response`, and moves past the rest.
  void Advance(v1::WatchResponse& response) {
    int repeated = 0;
    for (const v1::Event& event : response.events()) {
      const bool same_revision = event.revision() == received_.first;
      received_ = {event.revision(), same_revision ? received_.second + 1 : 1};
      if (received_ <= delivered_) ++repeated;
    }
    response.mutable_events()->DeleteSubrange(0, repeated);
    if (received_ > delivered_) delivered_ = received_;
    if (response.revision() >= request_.after_revision()) {
      request_.set_after_revision(response.revision());
    }
  }

 private:
  using Position = std::pair<std::uint64_t, std::int64_t>;  // A revision, and an event in it.

  v1::WatchRequest request_;
  Position received_ = {};   // On the present stream.
  Position delivered_ = {};  // On any.
};

}  // namespace fairfill
