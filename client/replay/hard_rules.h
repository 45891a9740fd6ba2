#pragma once

#include "client/replay/domains.h"
#include "fairfill/model.h"

namespace fairfill::replay {

// Makes a gang wait until it can lie in the fewest domains, as far as rules can say so. With racks
// of 16, a gang of 12 gets a hard `together`, and one of 24 the same in segments of 12. One of 17
// cannot be cut evenly, so its rule stays soft, as do those for all narrower levels.
//
// It leaves alone a framework that is no gang by itself, or has a `together`, a `spread` or a
// hard `apart` already.
void RequireFewestDomains(Domains& domains, Framework& framework);

}  // namespace fairfill::replay
