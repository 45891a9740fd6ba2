#pragma once

// Durable state as text. The fixtures hold this text, so what a format's state prints never
// changes.

#include <string>

#include "absl/strings/str_cat.h"
#include "server/records/state.h"
#include "tests/support/dump.h"

namespace fairfill::server::test {

// Format 1 does not promise to keep the pasts.
inline std::string DumpCluster(const Cluster& cluster, Format format = kNewestFormat) {
  return format > 1 ? fairfill::test::Dump(cluster) : fairfill::test::DumpWithoutPasts(cluster);
}

inline std::string DumpState(const State& state, Format format = kNewestFormat) {
  std::string text =
      absl::StrCat("revision ", state.revision, "\n", DumpCluster(*state.cluster, format));
  for (const std::shared_ptr<const StoredReply>& reply : state.replies.items()) {
    absl::StrAppend(&text, reply->caller, " ", reply->request_id, " ", reply->fingerprint, " ",
                    reply->response, "\n");
  }
  return text;
}

}  // namespace fairfill::server::test
