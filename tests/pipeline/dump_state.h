#pragma once

// Durable state as text.

#include <optional>
#include <string>

#include "absl/strings/str_cat.h"
#include "server/records/state.h"
#include "tests/support/dump.h"

namespace fairfill::server::test {

inline std::string DumpMix(const DemandMix& mix) {
  std::string text =
      absl::StrCat("mix ", mix.progress().asks, " ", mix.progress().unpublished_weight, "\n");
  for (const DemandMix::Kinds* kinds : {&mix.recent(), mix.published().get()}) {
    for (const DemandMix::Kind& kind : *kinds)
      absl::StrAppend(&text, kind.example->name, ",", kind.key, ",", kind.weight, " ");
    text += "\n";
  }
  return text;
}

// With `fixture`, only what the fixture of that format holds, whose text never changes. Format 1
// does not promise to keep the pasts, and a later release may learn another mix from the same log.
inline std::string DumpCluster(const Cluster& cluster, std::optional<Format> fixture = {}) {
  if (fixture == 1) return fairfill::test::DumpWithoutPasts(cluster);
  return fairfill::test::Dump(cluster) + (fixture ? "" : DumpMix(cluster.demand_mix()));
}

inline std::string DumpState(const State& state, std::optional<Format> fixture = {}) {
  std::string text =
      absl::StrCat("revision ", state.revision, "\n", DumpCluster(*state.cluster, fixture));
  for (const std::shared_ptr<const StoredReply>& reply : state.replies.items()) {
    absl::StrAppend(&text, reply->caller, " ", reply->request_id, " ", reply->fingerprint, " ",
                    reply->response, "\n");
  }
  return text;
}

}  // namespace fairfill::server::test
