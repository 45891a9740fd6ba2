#include "client/command/shared_options.h"

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "cluster_file/cluster_file.h"
#include "fairfill/scheduler.h"
#include "scheduler_core/model/topology.h"
#include "scheduler_core/model/warnings.h"

namespace fairfill::cli {

using Type = Option::Type;

std::vector<Option> GlobalOptions() {
  return {
      Option::Value("--address", Type::kText, "HOST:PORT",
                    "The service, or replicas A,B,C (default 127.0.0.1:7450)"),
      Option::Flag("--json", "Print JSON instead of tables"),
      Option::Value("--timeout", Type::kDuration, "DURATION",
                    "Time for each call and its retries (default 2m)"),
      Option::Value("--token-file", Type::kText, "FILE", "A file that holds a bearer token"),
      Option::Flag("--tls", "Use TLS, trusting the system's authorities"),
      Option::Value("--tls-ca", Type::kText, "FILE", "Use TLS, trusting these authorities"),
      Option::Value("--client-cert", Type::kText, "FILE",
                    "This client's certificate, for mutual TLS"),
      Option::Value("--client-key", Type::kText, "FILE", "The key of that certificate"),
  };
}

Option RequestIdOption() {
  return Option::Value("--request-id", Type::kText, "ID",
                       "Makes a rerun safe: it repeats the first answer");
}

Option DryRunOption() { return Option::Flag("--dry-run", "Show the result and change nothing"); }

Option AllOption() { return Option::Flag("--all", "List everything, however long"); }

std::string PolicyListForHelp() {
  constexpr std::size_t kWidth = 56;
  std::string list;
  for (const std::string& name : PolicyNames()) {
    const bool fits = !list.empty() && list.size() - list.rfind('\n') + name.size() < kWidth;
    absl::StrAppend(&list, list.empty() ? "" : ",", fits ? " " : "\n", name);
  }
  return list;
}

Option PolicyOption() {
  return Option::Value("--policy", Type::kText, "NAME",
                       "Fill with one of these policies:" + PolicyListForHelp());
}

Option SeedOption() {
  return Option::Value("--seed", Type::kUnsigned, "N", "Seed for round-robin policies (default 0)");
}

Option ModeOption() {
  return Option::Value("--mode", Type::kText, "minimal|full",
                       "Evict what fairness needs (default), or refill from empty")
      .OneOf({"minimal", "full"});
}

Option StepOption() {
  return Option::Value("--step", Type::kCount, "N", "Most tasks granted in one step (default 1)");
}

Option TopologyOption() {
  return Option::Value("--topology", Type::kText, "LABEL,...",
                       "Keep gangs in few domains of these, the widest first");
}

Option EncodingOption() {
  return Option::Value("--encoding", Type::kText, "NAME",
                       "Of files that are not Unicode (default windows-1252)");
}

absl::StatusOr<FillOptions> ReadFillOptions(const Arguments& arguments) {
  FillOptions options = {.policy = arguments.Text("--policy"),
                         .step = arguments.Count("--step").value_or(1)};
  if (arguments.Has("--seed")) options.seed = arguments.Unsigneds("--seed").back();
  if (options.step == 0) return UsageError("--step: must be 1 or more");
  return options;
}

absl::StatusOr<std::vector<std::string>> ReadTopology(const Arguments& arguments) {
  std::vector<std::string> labels = arguments.Items("--topology");
  const absl::Status status = ValidateTopologyLabels(labels);
  if (!status.ok()) return UsageError("--" + std::string(status.message()));
  return labels;
}

absl::StatusOr<document::Decoding> ReadDecoding(const Invocation& invocation) {
  const std::string encoding = invocation.arguments.Text("--encoding");
  if (invocation.arguments.Has("--encoding")) {
    const absl::Status known = document::CheckEncodingName(encoding);
    if (!known.ok()) return UsageError("--encoding: " + std::string(known.message()));
  }
  return document::Decoding{
      encoding, [console = invocation.console](const std::string& line) { console.Warn(line); }};
}

absl::StatusOr<ClusterSpec> ReadCluster(const Invocation& invocation, const std::string& path) {
  FAIRFILL_ASSIGN_OR_RETURN(const document::Decoding decoding, ReadDecoding(invocation));
  return ReadClusterFile(path, decoding);
}

absl::StatusOr<ClusterSpec> ReadWholeCluster(const Invocation& invocation,
                                             const std::string& path) {
  FAIRFILL_ASSIGN_OR_RETURN(const document::Decoding decoding, ReadDecoding(invocation));
  FAIRFILL_ASSIGN_OR_RETURN(ClusterSpec spec, ReadWholeClusterFile(path, decoding));
  for (const std::string& warning : WarningsAbout(spec, invocation.arguments.Items("--topology")))
    invocation.console.Warn(warning);
  return spec;
}

}  // namespace fairfill::cli
