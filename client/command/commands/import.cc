#include "client/import/import.h"

#include <algorithm>
#include <limits>

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "client/command/command.h"
#include "client/command/output/progress.h"
#include "client/command/output/units.h"
#include "client/command/shared_options.h"
#include "client/import/table/headings.h"
#include "cluster_file/cluster_file.h"

namespace fairfill::cli {
namespace {

// Each value of the option is KEY=VALUE. A heading may hold a = itself.
absl::StatusOr<std::map<std::string, std::string>> ReadAssignments(const Arguments& arguments,
                                                                   const std::string& option,
                                                                   const char* example) {
  std::map<std::string, std::string> values;
  for (const std::string& text : arguments.Texts(option)) {
    const std::size_t sign = text.rfind('=');
    if (sign == std::string::npos || sign == 0 || sign + 1 == text.size()) {
      return UsageError(
          absl::StrCat(option, ": expected such as ", example, " (got \"", text, "\")"));
    }
    if (!values.emplace(text.substr(0, sign), text.substr(sign + 1)).second) {
      return UsageError(option + ": \"" + text.substr(0, sign) + "\" is given twice");
    }
  }
  return values;
}

absl::StatusOr<importer::Options> ReadImportOptions(const Invocation& invocation) {
  const Arguments& arguments = invocation.arguments;
  importer::Options options = {.as_is = arguments.Flag("--as-is"),
                               .devices = arguments.Flag("--devices")};
  FAIRFILL_ASSIGN_OR_RETURN(options.decoding, ReadDecoding(invocation));
  const std::string format = arguments.Text("--format");
  if (format == "kubernetes") options.format = importer::Format::kKubernetes;
  if (format == "mesos") options.format = importer::Format::kMesos;
  if (format == "slurm") options.format = importer::Format::kSlurm;
  if (format == "csv") options.format = importer::Format::kCsv;
  const std::string rows = arguments.Text("--rows");
  if (rows == "servers") options.rows = importer::Rows::kServers;
  if (rows == "frameworks") options.rows = importer::Rows::kFrameworks;
  FAIRFILL_ASSIGN_OR_RETURN(options.columns, ReadAssignments(arguments, "--column", "Serial=name"));
  FAIRFILL_ASSIGN_OR_RETURN(options.units, ReadAssignments(arguments, "--unit", "memory=GiB"));
  for (const auto& [resource, unit] : options.units) {
    if (importer::SuffixOfUnit(unit)) continue;
    return UsageError("--unit: expected m, B, kB to PB, or KiB to PiB (got \"" + unit + "\")");
  }
  return options;
}

absl::StatusOr<ClusterSpec> ImportWithProgress(const Console& console,
                                               const std::vector<std::string>& paths,
                                               importer::Options options,
                                               importer::Warnings& warnings) {
  Progress progress(console, "Importing");
  options.on_read = [&progress, total = std::size_t{0}](std::size_t bytes) mutable {
    total += bytes;
    progress.Set("Importing: " + Grouped(static_cast<std::int64_t>(total / 1'000'000)) +
                 " MB read");
  };
  return importer::ImportFiles(paths, options, warnings);
}

absl::Status RunImport(const Invocation& invocation) {
  constexpr std::size_t kNamesInWarning = 3;
  FAIRFILL_ASSIGN_OR_RETURN(const auto options, ReadImportOptions(invocation));
  const std::vector<std::string> paths = invocation.arguments.Texts("FILE");
  if (std::count(paths.begin(), paths.end(), "-") > 1) return UsageError("- is given twice");
  importer::Warnings warnings;
  const absl::StatusOr<ClusterSpec> spec =
      ImportWithProgress(invocation.console, paths, options, warnings);
  // Also before an error, since they may say why nothing was found.
  for (const std::string& line : warnings.Lines(
           invocation.all() ? std::numeric_limits<std::size_t>::max() : kNamesInWarning)) {
    invocation.console.Warn(line);
  }
  if (!spec.ok()) return spec.status();
  invocation.console.out << FormatClusterFile(
      *spec, invocation.json() ? ClusterFileFormat::kJson : ClusterFileFormat::kYaml);
  return absl::OkStatus();
}

}  // namespace

CommandSpec ImportCommand() {
  const auto text = [](const char* name, const char* value_name, const char* help) {
    return Option::Value(name, Option::Type::kText, value_name, help);
  };
  return {
      .name = "import",
      .summary = "Print a cluster file made of Kubernetes, Mesos, Slurm or CSV data",
      .options =
          {Option::Positional("FILE", "Files or directories, merged into one; - is stdin")
               .Repeated(),
           Option::Flag("--as-is", "Keep where tasks run, priorities, and tenants as queues"),
           Option::Flag("--devices", "Make GPUs separate cards; reads Alibaba's lists"),
           text("--format", "FORMAT", "kubernetes, mesos, slurm or csv (default: by content)")
               .OneOf({"kubernetes", "mesos", "slurm", "csv"}),
           text("--rows", "KIND", "A CSV's rows: servers or frameworks (default: by header)")
               .OneOf({"servers", "frameworks"}),
           text("--column", "HEADING=USE",
                "A key such as name, a resource, label or ignore; repeatable"),
           text("--unit", "RESOURCE=UNIT", "The unit of a CSV's bare numbers; repeatable"),
           EncodingOption(), Option::Flag("--all", "Name everything that a warning concerns")},
      .examples = {"fairfill import mesos-state.json > cluster.yaml",
                   "kubectl get nodes -o json | fairfill import - | fairfill apply -",
                   "kubectl get nodes,pods -A -o json | fairfill import - | fairfill simulate -",
                   "kubectl get nodes,pods -A -o json | fairfill import - --as-is > now.yaml",
                   "scontrol show node | fairfill import - > cluster.yaml",
                   "fairfill import machines.csv --column Serial=name --unit memory=GiB"},
      .run = RunImport};
}

}  // namespace fairfill::cli
