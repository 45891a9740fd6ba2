#pragma once

#include <string>
#include <variant>

#include "server/access/access.h"
#include "server/access/address.h"
#include "server/etcd/etcd_options.h"
#include "server/metrics/scrape.h"
#include "server/pipeline/pipeline.h"
#include "server/rpc/admission.h"
#include "server/solver/solver.h"

namespace fairfill::server {

struct Options {
  Address listen = {"127.0.0.1", 7450};
  Address http = {"127.0.0.1", 7451};
  std::vector<std::string> http_allowed_hosts;
  std::string data_dir = "fairfill-data";
  std::string initial_cluster;
  EtcdOptions etcd;
  std::optional<Address> peer_listen;
  std::string advertise;
  AccessOptions access;
  bool insecure = false;
  PipelineOptions pipeline;
  History::Limits history;
  AdmissionLimits admission;
  SolverLimits solver;
  bool no_background_optimum = false;
  SeriesCaps series_caps;
  LogLevel log_level = LogLevel::kInfo;
  bool check_ready = false;
};

// Reads the command line and the FAIRFILL_* variables. Gives an exit code instead when it has
// printed help or an error.
std::variant<Options, int> ParseOptions(int argc, char** argv);

}  // namespace fairfill::server
