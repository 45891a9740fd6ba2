#include "client/import/import.h"

#include <cerrno>
#include <cstdio>
#include <utility>

#include "base/errors.h"
#include "client/csv/records.h"
#include "client/import/chunks.h"
#include "client/import/detect.h"
#include "client/import/kubernetes/reader.h"
#include "client/import/mesos.h"
#include "client/import/model/inventory.h"
#include "client/import/source.h"
#include "client/import/table/reader.h"
#include "cluster_file/read.h"

namespace fairfill::importer {
namespace {

class Importer {
 public:
  Importer(const Options& options, Warnings& warnings) : options_(options), warnings_(warnings) {}

  // Takes a null stream for one that could not be opened.
  absl::Status ReadAndClose(std::FILE* stream, const std::string& name) {
    if (stream == nullptr) return document::Unreadable(name, errno);
    Source source(stream, name);
    absl::Status status = Read(source);
    if (stream != stdin) std::fclose(stream);
    return status;
  }

  absl::StatusOr<ClusterSpec> Finish() && {
    FAIRFILL_RETURN_IF_ERROR(tables_.CheckOptionsWereUsed());
    FAIRFILL_RETURN_IF_ERROR(std::move(mesos_).Finish());
    FAIRFILL_RETURN_IF_ERROR(std::move(kubernetes_).Finish());
    return std::move(inventory_).Finish(warnings_);
  }

 private:
  absl::Status Read(Source& source) {
    const auto refuse = [&](const char* cause) {
      return document::AtLine(source.name(), 1, InvalidField("", "", cause));
    };
    FAIRFILL_RETURN_IF_ERROR(source.ReadMore());
    // Most often the command before the pipe has failed.
    if (source.at_end() && csv::Trim(source.text()).empty()) return refuse("the file is empty");
    if (BeginsAsKubectlTable(source.text())) {
      return refuse("this is kubectl's table, which has no resources; give kubectl -o json");
    }
    if (options_.format ? options_.format == Format::kCsv : !BeginsAsDocument(source.text())) {
      while (!source.at_end()) FAIRFILL_RETURN_IF_ERROR(source.ReadMore());
      return tables_.Read(source.text(), source.name());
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
    return has_document ? absl::OkStatus() : refuse("the file is empty");
  }

  absl::Status ReadDocument(const document::File& file, document::Node root,
                            const std::string& name) {
    const std::optional<Format> format = options_.format ? options_.format : FormatOf(root);
    if (format == Format::kKubernetes) return kubernetes_.Read(root, name);
    if (format == Format::kMesos) return mesos_.Read(root, name);
    if (format == Format::kClusterFile) return file.Locate(root, AddClusterFile(root, name));
    return file.AtLine(root.line(),
                       InvalidField("", root.text(),
                                    "expected a Kubernetes object, which has a kind, a Mesos "
                                    "reply, which has slaves, or a cluster file"));
  }

  absl::Status AddClusterFile(document::Node root, const std::string& name) {
    FAIRFILL_ASSIGN_OR_RETURN(ClusterSpec spec, ReadClusterDocument(root));
    const std::string origin = OriginOf(name, root.line());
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
  KubernetesReader kubernetes_{inventory_, warnings_};
  MesosReader mesos_{inventory_, warnings_};
  TableReader tables_{options_, inventory_, warnings_};
};

}  // namespace

absl::StatusOr<ClusterSpec> ImportFiles(const std::vector<std::string>& paths,
                                        const Options& options, Warnings& warnings) {
  Importer importer(options, warnings);
  for (const std::string& path : paths) {
    FAIRFILL_RETURN_IF_ERROR(path == "-"
                                 ? importer.ReadAndClose(stdin, "<stdin>")
                                 : importer.ReadAndClose(std::fopen(path.c_str(), "rb"), path));
  }
  return std::move(importer).Finish();
}

absl::StatusOr<ClusterSpec> ImportBytes(std::string bytes, const std::string& name,
                                        const Options& options, Warnings& warnings) {
  Importer importer(options, warnings);
  FAIRFILL_RETURN_IF_ERROR(importer.ReadAndClose(fmemopen(bytes.data(), bytes.size(), "rb"), name));
  return std::move(importer).Finish();
}

}  // namespace fairfill::importer
