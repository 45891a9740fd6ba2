#include "cluster_file/read.h"

#include <algorithm>
#include <array>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"
#include "base/text.h"
#include "cluster_file/cluster_file.h"
#include "cluster_file/document/values.h"
#include "cluster_file/entries.h"
#include "cluster_file/references.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/validate.h"

namespace fairfill {
namespace {

using document::ExpandedSize;
using document::Kind;
using document::Node;

constexpr std::array<const char*, 4> kLists = {"queues", "servers", "frameworks", "windows"};

using LineByName = absl::flat_hash_map<std::string, std::size_t>;

absl::Status CheckUniqueName(const std::string& name, Node entry, LineByName& lines) {
  const auto [first, fresh] = lines.try_emplace(name, entry.line());
  if (fresh) return absl::OkStatus();
  return Error(absl::StatusCode::kInvalidArgument, {"DUPLICATE_NAME", "name", name},
               absl::StrCat("used twice, first on line ", first->second));
}

absl::Status NotAClusterFile(const absl::Status& status) {
  ErrorDetail detail = DetailOf(status);
  detail.reason = kNotAClusterFile;
  return WithDetail(status, detail);
}

absl::Status CheckTopLevel(Node root) {
  if (root.kind() != Kind::kMapping) {
    return NotAClusterFile(Unexpected(root, "a mapping with the keys servers and frameworks"));
  }
  for (std::size_t i = 0; i < root.size(); ++i) {
    const std::string_view key = root.key(i).text();
    // As in Compose files, x- keys are a place to define anchors.
    if (std::count(kLists.begin(), kLists.end(), key) > 0 || key.starts_with("x-")) continue;
    static const std::array<std::string, 5> kAdvice = {kLists[0], kLists[1], kLists[2], kLists[3],
                                                       "x-ANYTHING"};
    const absl::Status unknown = document::UnknownKey(key, kAdvice);
    const bool misspelt = !DidYouMean(key, kAdvice).empty();
    return misspelt ? unknown : NotAClusterFile(unknown);
  }
  return absl::OkStatus();
}

// Joins the documents of one file.
class SpecReader {
 public:
  absl::Status AddDocument(Node root) {
    FAIRFILL_RETURN_IF_ERROR(CheckTopLevel(root));
    FAIRFILL_RETURN_IF_ERROR(
        ForEachItem(root, "queues", [this](Node entry) { return AddQueue(entry); }));
    FAIRFILL_RETURN_IF_ERROR(
        ForEachItem(root, "servers", [this](Node entry) { return AddServers(entry); }));
    FAIRFILL_RETURN_IF_ERROR(
        ForEachItem(root, "windows", [this](Node entry) { return AddWindow(entry); }));
    return ForEachItem(root, "frameworks", [this](Node entry) { return AddFramework(entry); });
  }

  // Once all of the file's documents are added, since a name may be defined after its use.
  absl::Status CheckReferences(const document::File& file, FileScope scope) const {
    const ReferenceChecker checker(spec_, counted_servers_, scope);
    auto framework = spec_.frameworks.begin();
    const auto check = [&](Node) { return checker.Check(*framework++); };
    for (const Node root : file.documents()) {
      FAIRFILL_RETURN_IF_ERROR(file.Locate(root, ForEachItem(root, "frameworks", check)));
    }
    return absl::OkStatus();
  }

  ClusterSpec Finish() && { return std::move(spec_); }

 private:
  absl::Status AddQueue(Node node) {
    if (spec_.queues.size() == limits::kQueues) return OverLimit("", limits::kQueues, "queues");
    FAIRFILL_ASSIGN_OR_RETURN(Queue queue, ReadQueueEntry(node));
    FAIRFILL_RETURN_IF_ERROR(Validate(queue));
    FAIRFILL_RETURN_IF_ERROR(CheckUniqueName(queue.name, node, queue_lines_));
    spec_.queues.push_back(std::move(queue));
    return absl::OkStatus();
  }

  absl::Status AddWindow(Node node) {
    if (spec_.windows.size() == limits::kWindows) return OverLimit("", limits::kWindows, "windows");
    FAIRFILL_ASSIGN_OR_RETURN(Window window, ReadWindowEntry(node));
    FAIRFILL_RETURN_IF_ERROR(Validate(window));
    FAIRFILL_RETURN_IF_ERROR(CheckUniqueName(window.name, node, window_lines_));
    spec_.windows.push_back(std::move(window));
    return absl::OkStatus();
  }

  absl::Status AddServers(Node node) {
    FAIRFILL_ASSIGN_OR_RETURN(CountedServer entry, ReadServerEntry(node));
    FAIRFILL_RETURN_IF_ERROR(Validate(entry.server));
    if (!entry.count) {
      FAIRFILL_RETURN_IF_ERROR(CountAgainstLimits(entry.server, 1));
      return AddServer(std::move(entry.server), node);
    }
    FAIRFILL_RETURN_IF_ERROR(Within("count", CountAgainstLimits(entry.server, *entry.count)));
    counted_servers_.insert(entry.server.name);
    for (std::int64_t i = 0; i < *entry.count; ++i) {
      Server copy = entry.server;
      absl::StrAppend(&copy.name, "-", i);
      FAIRFILL_RETURN_IF_ERROR(ValidateName("name", copy.name));
      FAIRFILL_RETURN_IF_ERROR(AddServer(std::move(copy), node));
    }
    return absl::OkStatus();
  }

  // Checked before any copy is made: one short line can ask for gigabytes.
  absl::Status CountAgainstLimits(const Server& server, std::int64_t count) {
    if (count < 0) return InvalidField("", absl::StrCat(count), "must not be negative");
    const auto copies = static_cast<std::size_t>(count);
    if (copies > limits::kServers - spec_.servers.size()) {
      return OverLimit("", limits::kServers, "servers");
    }
    const ExpandedSize each = ExpandedSizeOf(server);
    expanded_.values += copies * each.values;
    expanded_.bytes += copies * each.bytes;
    return CheckExpandedSize(expanded_);
  }

  absl::Status AddServer(Server server, Node node) {
    FAIRFILL_RETURN_IF_ERROR(CheckUniqueName(server.name, node, server_lines_));
    spec_.servers.push_back(std::move(server));
    return absl::OkStatus();
  }

  absl::Status AddFramework(Node node) {
    if (spec_.frameworks.size() == limits::kFrameworks) {
      return OverLimit("", limits::kFrameworks, "frameworks");
    }
    FAIRFILL_ASSIGN_OR_RETURN(Framework framework, ReadFrameworkEntry(node));
    FAIRFILL_RETURN_IF_ERROR(ValidateAsApplied(framework));
    FAIRFILL_RETURN_IF_ERROR(CheckUniqueName(framework.name, node, framework_lines_));
    spec_.frameworks.push_back(std::move(framework));
    return absl::OkStatus();
  }

  ClusterSpec spec_;
  ExpandedSize expanded_;
  absl::flat_hash_set<std::string> counted_servers_;
  LineByName queue_lines_;
  LineByName server_lines_;
  LineByName window_lines_;
  LineByName framework_lines_;
};

absl::StatusOr<ClusterSpec> ReadSpec(const absl::StatusOr<document::File>& file,
                                     FileScope scope = FileScope::kPart) {
  if (!file.ok()) return file.status();
  SpecReader reader;
  bool has_list = false;
  for (const Node root : file->documents()) {
    FAIRFILL_RETURN_IF_ERROR(file->Locate(root, reader.AddDocument(root)));
    for (const char* list : kLists) has_list = has_list || root.Find(list);
  }
  // More often a failed download or a broken pipe than a cluster of nothing.
  if (!has_list) {
    return file->AtLine(
        1, InvalidField("", "", "the file lists neither servers, frameworks nor queues"));
  }
  FAIRFILL_RETURN_IF_ERROR(reader.CheckReferences(*file, scope));
  return std::move(reader).Finish();
}

}  // namespace

ExpandedSize ExpandedSizeOf(const Server& server) {
  ExpandedSize expanded = {2 * (server.capacity.size() + server.labels.size()) +
                               server.taints.size() + server.devices.size(),
                           0};
  for (const auto& [name, amount] : server.capacity) expanded.bytes += name.size();
  for (const auto& [key, value] : server.labels) expanded.bytes += key.size() + value.size();
  for (const std::string& taint : server.taints) expanded.bytes += taint.size();
  for (const std::string& resource : server.devices) expanded.bytes += resource.size();
  return expanded;
}

ExpandedSize ExpandedSizeOf(const Framework& framework) {
  ExpandedSize expanded = {
      2 * framework.demand.size() + framework.servers.size() + framework.tolerations.size() +
          2 * framework.running.size(),
      framework.selector.size() + framework.queue.size() + framework.gang.size()};
  for (const auto& [name, amount] : framework.demand) expanded.bytes += name.size();
  for (const std::string& server : framework.servers) expanded.bytes += server.size();
  for (const std::string& toleration : framework.tolerations) expanded.bytes += toleration.size();
  for (const auto& [server, tasks] : framework.running) expanded.bytes += server.size();
  expanded.values += framework.groups.size() + framework.prefer.size() + framework.topology.size();
  expanded.bytes += framework.eviction_budget.size();
  for (const std::string& group : framework.groups) expanded.bytes += group.size();
  for (const std::string& selector : framework.prefer) expanded.bytes += selector.size();
  for (const TopologyRule& rule : framework.topology)
    expanded.bytes += rule.label.size() + rule.group.size() + rule.selector.value_or("").size();
  return expanded;
}

absl::StatusOr<ClusterSpec> ReadClusterDocument(Node root) {
  SpecReader reader;
  FAIRFILL_RETURN_IF_ERROR(reader.AddDocument(root));
  return std::move(reader).Finish();
}

absl::StatusOr<ClusterSpec> ParseClusterFile(std::string_view bytes, std::string_view file_name) {
  return ReadSpec(document::File::Parse(bytes, file_name));
}

absl::StatusOr<ClusterSpec> ReadClusterFile(const std::string& path,
                                            const document::Decoding& decoding) {
  return ReadSpec(document::File::Read(path, decoding));
}

absl::StatusOr<ClusterSpec> ReadWholeClusterFile(const std::string& path,
                                                 const document::Decoding& decoding) {
  return ReadSpec(document::File::Read(path, decoding), FileScope::kWhole);
}

}  // namespace fairfill
