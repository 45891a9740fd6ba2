#include "cluster_file/references.h"

#include <utility>
#include <vector>

#include "base/errors.h"
#include "base/text.h"

namespace fairfill {

ReferenceChecker::ReferenceChecker(const ClusterSpec& spec,
                                   absl::flat_hash_set<std::string> counted, FileScope scope)
    : counted_(std::move(counted)), scope_(scope) {
  for (const Server& server : spec.servers) servers_.insert(server.name);
  for (const Queue& queue : spec.queues) {
    for (std::size_t end = queue.name.size(); end != std::string::npos;
         end = queue.name.rfind('/', end - 1)) {
      queues_.insert(queue.name.substr(0, end));
    }
  }
}

absl::Status ReferenceChecker::Check(const Framework& framework) const {
  const bool whole = scope_ == FileScope::kWhole;
  if (whole && !framework.queue.empty() && !queues_.contains(framework.queue)) {
    const std::vector<std::string> choices(queues_.begin(), queues_.end());
    return InvalidField("queue", framework.queue,
                        "the file lists no such queue" + DidYouMean(framework.queue, choices));
  }
  for (const auto& [server, tasks] : framework.running) {
    if (servers_.contains(server)) continue;
    if (counted_.contains(server)) {
      return InvalidField(
          "running", server,
          "that entry has a count; name each of its servers, such as " + server + "-0");
    }
    if (whole) return InvalidField("running", server, "the file lists no such server");
  }
  return absl::OkStatus();
}

}  // namespace fairfill
