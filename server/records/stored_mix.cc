#include "server/records/stored_mix.h"

#include "base/errors.h"
#include "scheduler_core/cluster/replay.h"
#include "server/records/stored_model.h"

namespace fairfill::server {
namespace {

using StoredKinds = google::protobuf::RepeatedPtrField<store::v1::DemandMix::Kind>;

void EncodeKinds(const DemandMix::Kinds& kinds, StoredKinds* out) {
  for (const DemandMix::Kind& kind : kinds) {
    const Framework& example = *kind.example;
    store::v1::DemandMix::Kind* stored = out->Add();
    stored->set_weight(kind.weight);
    Encode(Framework{.name = example.name,
                     .demand = example.demand,
                     .servers = example.servers,
                     .selector = example.selector,
                     .tolerations = example.tolerations},
           stored->mutable_example());
  }
}

absl::StatusOr<DemandMix::Kinds> DecodeKinds(const StoredKinds& stored) {
  DemandMix::Kinds kinds;
  for (const store::v1::DemandMix::Kind& kind : stored) {
    FAIRFILL_ASSIGN_OR_RETURN(const Change put, Decode(kind.example()));
    const auto example = std::get<FrameworkPut>(put).framework;
    kinds.push_back({example, kind.weight(), DemandMix::KeyOf(*example)});
  }
  return kinds;
}

}  // namespace

void Encode(const DemandMix& mix, store::v1::DemandMix* out) {
  EncodeKinds(mix.recent(), out->mutable_recent());
  EncodeKinds(*mix.published(), out->mutable_published());
  out->set_unpublished_weight(mix.progress().unpublished_weight);
  out->set_asks(mix.progress().asks);
}

absl::Status Restore(const store::v1::DemandMix& mix, Cluster& cluster) {
  FAIRFILL_ASSIGN_OR_RETURN(DemandMix::Kinds published, DecodeKinds(mix.published()));
  FAIRFILL_ASSIGN_OR_RETURN(DemandMix::Kinds recent, DecodeKinds(mix.recent()));
  const DemandMix::Progress progress = {
      std::make_shared<const DemandMix::Kinds>(std::move(published)), mix.unpublished_weight(),
      mix.asks()};
  return ReplayDemandMix(DemandMix(std::move(recent), progress), cluster);
}

}  // namespace fairfill::server
