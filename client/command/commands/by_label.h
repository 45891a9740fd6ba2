#pragma once

#include "client/command/command.h"
#include "client/command/output/cluster_view.h"

// The option --by, with which `status` and `simulate` group servers.
namespace fairfill::cli {

Option ByLabelOption();

// Sets the view's label, and warns if none of its servers has it.
void ReadByLabel(const Invocation& invocation, ClusterView& cluster);

}  // namespace fairfill::cli
