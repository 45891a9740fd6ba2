#pragma once

#include <string>
#include <vector>

namespace fairfill::bench {

// Answers Release with an empty reply, on a completion queue, until it is killed. Prints its port.
// With a `sync_path`, each reply waits for a sync of that file.
void ServeEmptyReplies(const std::string& sync_path);

// Each returns how long every operation took, in seconds.
std::vector<double> TimeReleases(const std::string& address, bool with_tasks, int in_flight,
                                 double seconds);
std::vector<double> TimeJobs(const std::string& address, int in_flight, double seconds);
// One every `period` seconds, whether or not the last was answered, until standard input ends.
std::vector<double> TimeSmallWrites(const std::string& address, double period);
std::vector<double> TimeSyncs(const std::string& path, double seconds);

}  // namespace fairfill::bench
