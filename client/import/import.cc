#include "client/import/import.h"

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <utility>

#include "base/errors.h"
#include "client/csv/records.h"
#include "client/import/chunks.h"
#include "client/import/detect.h"
#include "client/import/directory.h"
#include "client/import/kubernetes/reader.h"
#include "client/import/mesos.h"
#include "client/import/model/inventory.h"
#include "client/import/slurm/configuration.h"
#include "client/import/slurm/sinfo.h"
#include "client/import/source.h"
#include "client/import/table/reader.h"
#include "cluster_file/read.h"
#include "scheduler_core/model/validate.h"

namespace fairfill::importer {
namespace {

bool IsGpu(std::string_view resource) {
  return resource == "gpu" || resource.ends_with("/gpu") || resource.ends_with("/gpu-count");
}

void MakeGpusDevices(Server& server, Warnings& warnings) {
  for (const auto& [resource, amount] : server.capacity) {
    if (!IsGpu(resource) ||
        std::count(server.devices.begin(), server.devices.end(), resource) > 0) {
      continue;
    }
    server.devices.push_back(resource);
    if (Validate(server).ok()) continue;
    server.devices.pop_back();
    warnings.Add("GPUs that are no whole number, or more than 64, stay pooled", server.name);
  }
}

class Importer {
 public:
  Importer(const Options& options, Warnings& warnings) : options_(options), warnings_(warnings) {}

  absl::Status ReadPath(const std::string& path) {
    if (path == "-") return ReadAndClose(stdin, "<stdin>");
    if (std::error_code absent; !std::filesystem::is_directory(path, absent)) {
      return ReadAndClose(std::fopen(path.c_str(), "rb"), path);
    }
    FAIRFILL_ASSIGN_OR_RETURN(const auto files, ListInputFiles(path, warnings_));
    for (const std::string& file : files) {
      const absl::Status status = ReadAndClose(std::fopen(file.c_str(), "rb"), file);
      // Manifests often lie beside a chart's values, or a file that is all comments.
      if (DetailOf(status).reason != kNoKnownFormat) {
        FAIRFILL_RETURN_IF_ERROR(status);
      } else {
        warnings_.Add("files that are empty or in no known format are left out", file);
      }
    }
    return absl::OkStatus();
  }

  // Takes a null stream for one that could not be opened.
  absl::Status ReadAndClose(std::FILE* stream, const std::string& name) {
    if (stream == nullptr) return document::Unreadable(name, errno);
    Source source(stream, name, options_);
    absl::Status status = Read(source);
    if (stream != stdin) std::fclose(stream);
    if (source.ends_in_log()) warnings_.Add("dumps end within a log, and may lack objects", name);
    return status;
  }

  absl::StatusOr<ClusterSpec> Finish() && {
    FAIRFILL_RETURN_IF_ERROR(tables_.CheckOptionsWereUsed());
    FAIRFILL_RETURN_IF_ERROR(std::move(slurm_nodes_).AddTo(inventory_));
    FAIRFILL_RETURN_IF_ERROR(std::move(mesos_).Finish());
    FAIRFILL_RETURN_IF_ERROR(std::move(kubernetes_).Finish());
    FAIRFILL_ASSIGN_OR_RETURN(ClusterSpec spec, std::move(inventory_).Finish(warnings_));
    if (options_.devices) {
      for (Server& server : spec.servers) MakeGpusDevices(server, warnings_);
    }
    return spec;
  }

 private:
  absl::Status Read(Source& source) {
    const auto refuse = [&](const absl::Status& status) {
      return document::AtLine(source.name(), 1, status);
    };
    FAIRFILL_RETURN_IF_ERROR(source.ReadMore());
    // Most often the command before the pipe has failed.
    const absl::Status empty = NoKnownFormat("", "the file is empty");
    if (source.at_end() && csv::Trim(source.text()).empty()) return refuse(empty);
    if (BeginsAsKubectlTable(source.text())) {
      return refuse(InvalidField(
          "", "", "this is kubectl's table, which has no resources; give kubectl -o json"));
    }
    if (options_.format ? options_.format == Format::kCsv || options_.format == Format::kSlurm
                        : !BeginsAsDocument(source.text())) {
      return ReadWhole(source);
    }
    bool has_document = false;
    const auto read_chunk = [&](const document::File& file) {
      for (const document::Node root : file.documents()) {
        has_document = true;
        FAIRFILL_RETURN_IF_ERROR(ReadDocument(file, root, source.name()));
      }
      return absl::OkStatus();
    };
    FAIRFILL_RETURN_IF_ERROR(ForEachChunk(source, options_.chunk_bytes, read_chunk));
    return has_document ? absl::OkStatus() : refuse(empty);
  }

  absl::Status ReadWhole(Source& source) {
    while (!source.at_end()) FAIRFILL_RETURN_IF_ERROR(source.ReadMore());
    constexpr std::size_t kHeadBytes = 65'536;
    const std::string head = csv::WithPlainSpaces(source.text().substr(0, kHeadBytes));
    const bool may_be_slurm = options_.format != Format::kCsv;
    // Whoever maps sinfo's headings reads its table as a CSV.
    const bool mapped =
        options_.columns.contains("NODELIST") || options_.columns.contains("HOSTNAMES");
    const bool is_sinfo = may_be_slurm && !mapped && BeginsAsSinfo(head);
    const bool is_slurm = is_sinfo || options_.format == Format::kSlurm ||
                          (may_be_slurm && BeginsAsSlurmSettings(head));
    if (!is_slurm) return tables_.Read(source.text(), source.name());
    FAIRFILL_ASSIGN_OR_RETURN(
        const std::string text,
        document::DecodeFile(csv::WithPlainSpaces(source.text()), source.name(), {}));
    if (is_sinfo) return ReadSinfo(text, source.name(), slurm_nodes_, warnings_);
    if (text.find('=') != std::string::npos) return slurm_configuration_.Read(text, source.name());
    return document::AtLine(source.name(), 1,
                            NoKnownFormat("",
                                          "expected slurm.conf, the output of `scontrol show "
                                          "node`, or that of sinfo with its header"));
  }

  absl::Status ReadDocument(const document::File& file, document::Node root,
                            const std::string& name) {
    const std::optional<Format> format = options_.format ? options_.format : FormatOf(root);
    if (format == Format::kKubernetes) return kubernetes_.Read(root, name);
    if (format == Format::kMesos) return mesos_.Read(root, name);
    if (format == Format::kClusterFile) return file.Locate(root, AddClusterFile(root, name));
    return file.AtLine(root.line(),
                       NoKnownFormat(root.text(),
                                     "expected a Kubernetes object, which has a kind, a Mesos "
                                     "reply, which has slaves, or a cluster file"));
  }

  absl::Status AddClusterFile(document::Node root, const std::string& name) {
    FAIRFILL_ASSIGN_OR_RETURN(ClusterSpec spec, ReadClusterDocument(root));
    const std::string origin = OriginOf(name, root.line());
    for (Queue& queue : spec.queues) {
      FAIRFILL_RETURN_IF_ERROR(inventory_.Add(std::move(queue), origin));
    }
    for (Server& server : spec.servers) {
      FAIRFILL_RETURN_IF_ERROR(inventory_.Add(std::move(server), origin));
    }
    for (Framework& framework : spec.frameworks) {
      FAIRFILL_RETURN_IF_ERROR(inventory_.Add(std::move(framework), origin));
    }
    return absl::OkStatus();
  }

  const Options& options_;
  Warnings& warnings_;
  Inventory inventory_;
  KubernetesReader kubernetes_{options_, inventory_, warnings_};
  MesosReader mesos_{options_, inventory_, warnings_};
  SlurmNodes slurm_nodes_{warnings_};
  SlurmConfigurationReader slurm_configuration_{slurm_nodes_, warnings_};
  TableReader tables_{options_, inventory_, warnings_};
};

}  // namespace

absl::StatusOr<ClusterSpec> ImportFiles(const std::vector<std::string>& paths,
                                        const Options& options, Warnings& warnings) {
  Importer importer(options, warnings);
  for (const std::string& path : paths) FAIRFILL_RETURN_IF_ERROR(importer.ReadPath(path));
  return std::move(importer).Finish();
}

absl::StatusOr<ClusterSpec> ImportBytes(std::string bytes, const std::string& name,
                                        const Options& options, Warnings& warnings) {
  Importer importer(options, warnings);
  FAIRFILL_RETURN_IF_ERROR(importer.ReadAndClose(fmemopen(bytes.data(), bytes.size(), "rb"), name));
  return std::move(importer).Finish();
}

}  // namespace fairfill::importer
