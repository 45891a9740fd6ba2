#include "client/import/detect.h"

#include <algorithm>
#include <string>

#include "client/csv/records.h"
#include "client/import/slurm/settings.h"
#include "client/import/slurm/sinfo.h"

namespace fairfill::importer {
namespace {

std::string_view TakeLine(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find_first_of("\r\n"));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  return csv::Trim(line);
}

bool OpensDocument(std::string_view line) {
  if (line.starts_with('[')) line = csv::Trim(line.substr(1));  // A sheet's title may begin so.
  return line.empty() || line == "]" || line == "---" || line.starts_with("--- ") ||
         line.starts_with('{') || line.starts_with("//") || line.starts_with("/*");
}

bool HasKnownKey(std::string_view line) {
  if (line.starts_with("- ")) line.remove_prefix(2);
  const std::size_t colon = line.find(':');
  if (colon == std::string_view::npos) return false;
  std::string key(csv::Trim(line.substr(0, colon)));
  std::erase_if(key, [](char c) { return c == '"' || c == '\''; });
  return key == "apiVersion" || key == "kind" || key == "items" || key == "metadata" ||
         key == "slaves" || key == "servers" || key == "frameworks" || key == "queues";
}

}  // namespace

bool BeginsAsDocument(std::string_view head) {
  for (bool first = true; !head.empty();) {
    const std::string_view line = TakeLine(head);
    if (line.empty() || line.starts_with('#')) continue;
    if ((first && OpensDocument(line)) || line == "{" || HasKnownKey(line)) return true;
    first = false;
  }
  return false;
}

bool BeginsAsKubectlTable(std::string_view head) {
  const std::string_view line = TakeLine(head);
  return (line.starts_with("NAME  ") || line.starts_with("NAMESPACE  ")) &&
         line.find(" STATUS ") != std::string_view::npos;
}

bool BeginsAsSinfo(std::string_view head) {
  constexpr int kMostLinesAbove = 20;
  for (int line = 0; line <= kMostLinesAbove; ++line) {
    if (IsSinfoHeader(TakeLine(head))) return true;
  }
  return false;
}

bool BeginsAsSlurmSettings(std::string_view head) {
  while (!head.empty()) {
    if (BeginsAsSlurmSetting(TakeLine(head))) return true;
  }
  return false;
}

std::optional<Format> FormatOf(document::Node root) {
  if (root.Find("slaves") || root.Find("master_hostname")) return Format::kMesos;
  if (root.kind() == document::Kind::kList || root.Find("kind") || root.Find("items") ||
      root.Find("metadata")) {
    return Format::kKubernetes;
  }
  if (root.Find("servers") || root.Find("frameworks") || root.Find("queues"))
    return Format::kClusterFile;
  return std::nullopt;
}

}  // namespace fairfill::importer
