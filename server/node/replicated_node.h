#pragma once

#include "server/access/address.h"
#include "server/etcd/etcd_options.h"
#include "server/node/node.h"
#include "server/pipeline/pipeline.h"

namespace fairfill::server {

struct ReplicationOptions {
  EtcdOptions etcd;
  Address peer_port;
  std::string advertised_host;
};

// One of the replicas that share a store in etcd. It loads `replica`, which must outlive it as
// `observer` must. If etcd is away it tries for a while; `pause` is called between attempts, and
// returns whether to go on.
absl::StatusOr<std::unique_ptr<Node>> OpenReplicatedNode(const ReplicationOptions& replication,
                                                         Replica& replica, Observer& observer,
                                                         const PipelineOptions& options,
                                                         const std::function<bool()>& pause);

}  // namespace fairfill::server
