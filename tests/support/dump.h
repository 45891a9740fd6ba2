#pragma once

#include <string>

#include "scheduler_core/cluster/cluster.h"

namespace fairfill::test {

// All of a cluster's durable state, as text that does not depend on slots. The fixtures of the
// stored formats hold this text, so what a state prints must not change.
std::string Dump(const Cluster& cluster);

// The same without the order of arrival, run histories and past use.
std::string DumpWithoutPasts(const Cluster& cluster);

}  // namespace fairfill::test
