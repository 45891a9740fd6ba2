#pragma once

#include "fairfill/model.h"

namespace fairfill::bench {

// Ten kinds of server, four resources, and frameworks that all differ and want all they can get.
ClusterSpec Synthetic(int servers, int frameworks);

// Every capacity is raised by up to a tenth, each by its own amount.
ClusterSpec WithNoTwoAlike(ClusterSpec spec);

// Servers fall into ten zones, and every third framework may use from one to three of them.
ClusterSpec WithConstraints(ClusterSpec spec);

// Every tenth server and, if asked, every tenth framework.
ClusterSpec ATenthOf(const ClusterSpec& spec, bool frameworks_too);

}  // namespace fairfill::bench
