#pragma once

#include <ostream>
#include <vector>

#include "client/command/output/placements.h"
#include "fairfill/v1/scheduler.pb.h"

namespace fairfill::cli {

// A whole cluster, as `status` and `simulate` show it.
struct ClusterView {
  v1::GetSummaryResponse summary = {};
  std::vector<v1::QueueStatus> queues = {};
  std::vector<v1::FrameworkStatus> frameworks = {};
  std::vector<v1::ServerStatus> servers = {};
  std::vector<v1::Reservation> reservations = {};
  std::vector<v1::WindowStatus> windows = {};
  Placements placements{};
  std::string by_label = {};  // If set, servers and tasks are shown by the values of this label.
};

// Writes its fields, all but the revision, into the open object.
void WriteClusterFields(JsonWriter& json, ClusterView& cluster);

// Unless `all`, this fits about two screens for any size of cluster.
void PrintCluster(std::ostream& out, ClusterView& cluster, bool all);

void PrintReservations(std::ostream& out, const std::vector<v1::Reservation>& reservations,
                       bool all);

}  // namespace fairfill::cli
