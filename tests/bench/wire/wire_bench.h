#pragma once

#include <string>
#include <vector>

namespace fairfill::bench {

// Answers Release with an empty reply, on a completion queue, until it is killed. Prints its port.
void ServeEmptyReplies();

// Each returns how long every operation took, in seconds.
std::vector<double> TimeReleases(const std::string& address, bool with_tasks, int in_flight,
                                 double seconds);
std::vector<double> TimeSyncs(const std::string& path, double seconds);

}  // namespace fairfill::bench
