#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "fairfill/model.h"

// The method of Weng et al., "Beware of Fragmentation" (USENIX ATC 2023), on Alibaba's GPU trace.
namespace fairfill::test {

// The servers of an openb node list, `copies` times over. Their GPUs are devices.
std::vector<Server> ReadGpuNodes(const std::string& path, int copies = 1);

// One framework for each pod of an openb pod list. Equal pods have the same name.
std::vector<Framework> ReadPods(const std::string& path);

// The pods in a random order and then more drawn at random, until they ask for 130% of the GPUs.
std::vector<const Framework*> DrawArrivals(const std::vector<Framework>& pods,
                                           const std::vector<Server>& servers, std::uint64_t seed);

struct Packing {
  double percent_of_gpus = 0;
  double cpu_seconds = 0;  // Of the calls that submit and place the pods.
};

// Pods arrive one at a time and never leave. One that does not fit is withdrawn.
Packing PlaceInTurn(const std::string& policy, const std::vector<Server>& servers,
                    const std::vector<const Framework*>& arrivals);

}  // namespace fairfill::test
