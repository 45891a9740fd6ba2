#include "server/solver/messages.h"

#include "base/errors.h"
#include "server/records/stored_model.h"

namespace fairfill::server {

solver::v1::Problem EncodeProblem(const ClusterSpec& spec) {
  solver::v1::Problem problem;
  for (const Queue& queue : spec.queues) Encode(queue, problem.add_queues());
  for (const Server& server : spec.servers) Encode(server, problem.add_servers());
  for (const Framework& framework : spec.frameworks) Encode(framework, problem.add_frameworks());
  return problem;
}

absl::StatusOr<ClusterSpec> DecodeProblem(const solver::v1::Problem& problem) {
  ClusterSpec spec;
  for (const store::v1::Queue& queue : problem.queues()) {
    FAIRFILL_ASSIGN_OR_RETURN(const Change put, Decode(queue));
    spec.queues.push_back(*std::get<QueuePut>(put).queue);
  }
  for (const store::v1::Server& server : problem.servers()) {
    FAIRFILL_ASSIGN_OR_RETURN(const Change put, Decode(server));
    spec.servers.push_back(*std::get<ServerPut>(put).server);
  }
  for (const store::v1::Framework& framework : problem.frameworks()) {
    FAIRFILL_ASSIGN_OR_RETURN(const Change put, Decode(framework));
    spec.frameworks.push_back(*std::get<FrameworkPut>(put).framework);
  }
  return spec;
}

solver::v1::Optimum EncodeOptimum(const Optimum& optimum) {
  solver::v1::Optimum message;
  message.mutable_tasks()->Assign(optimum.tasks.begin(), optimum.tasks.end());
  message.mutable_scores()->Assign(optimum.scores.begin(), optimum.scores.end());
  message.mutable_weights()->Assign(optimum.weights.begin(), optimum.weights.end());
  for (const ServerKind& kind : optimum.kinds) {
    solver::v1::ServerKind& out = *message.add_kinds();
    out.mutable_servers()->Assign(kind.servers.begin(), kind.servers.end());
    out.mutable_capacity()->insert(kind.capacity.begin(), kind.capacity.end());
    out.mutable_prices()->insert(kind.prices.begin(), kind.prices.end());
    for (const ServerKind::Share& share : kind.shares) {
      out.add_share_frameworks(share.framework);
      out.add_share_tasks(share.tasks);
    }
  }
  message.set_value(optimum.value);
  message.set_bound(optimum.bound);
  message.set_gap(optimum.gap);
  message.set_approximate(optimum.approximate);
  return message;
}

Optimum DecodeOptimum(const solver::v1::Optimum& message) {
  Optimum optimum = {.tasks = {message.tasks().begin(), message.tasks().end()},
                     .scores = {message.scores().begin(), message.scores().end()},
                     .value = message.value(),
                     .bound = message.bound(),
                     .gap = message.gap(),
                     .approximate = message.approximate(),
                     .weights = {message.weights().begin(), message.weights().end()}};
  for (const solver::v1::ServerKind& kind : message.kinds()) {
    ServerKind& out = optimum.kinds.emplace_back();
    out.servers.assign(kind.servers().begin(), kind.servers().end());
    out.capacity.insert(kind.capacity().begin(), kind.capacity().end());
    out.prices.insert(kind.prices().begin(), kind.prices().end());
    for (int i = 0; i < kind.share_frameworks_size(); ++i)
      out.shares.push_back({kind.share_frameworks(i), kind.share_tasks(i)});
  }
  return optimum;
}

}  // namespace fairfill::server
