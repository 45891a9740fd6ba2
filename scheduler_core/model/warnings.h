#pragma once

#include <set>
#include <string>
#include <vector>

#include "fairfill/model.h"
#include "fairfill/reports.h"

// What is valid in a cluster's specification, but is most likely a mistake.
namespace fairfill {

using LabelKeys = std::set<std::string, std::less<>>;

// Says so, and suggests the nearest of the `known`.
std::string NoServerHasLabel(const std::string& label, const LabelKeys& known);

// The servers that a specification is meant for.
struct ServerTotals {
  std::int64_t servers = 0;
  ResourceSums capacity = {};
  LabelKeys labels = {};  // Those that no topology rule names may be left out.

  void Add(const Server& server);
};

// Sentences for people, each of which begins with a field's path. Only the first few are given, and
// none if there is no server to compare with.
std::vector<std::string> WarningsAbout(const ClusterSpec& spec, const ServerTotals& totals);

// The same for a specification that lists all of its servers, and for the labels of the option
// --topology.
std::vector<std::string> WarningsAbout(const ClusterSpec& spec,
                                       const std::vector<std::string>& topology = {});

}  // namespace fairfill
