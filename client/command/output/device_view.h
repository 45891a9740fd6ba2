#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "fairfill/model.h"
#include "fairfill/v1/cluster.pb.h"

// The separate units of a resource, such as GPU cards, as people read them.
namespace fairfill::cli {

// "gpu=0,1": the units that a task has.
std::string DescribeDevices(const Devices& devices);

// "gpu=[1 0.6 0]": the use of each unit. Those that the server has lost follow a bar.
std::string DescribeEachUnit(const v1::ServerStatus& status);

// Counts the units of many servers by how much of each is in use.
class UnitCounts {
 public:
  void Add(const v1::ServerStatus& status);

  // "gpu: 12 free, 3 in part, 17 full"
  std::string Describe() const;

 private:
  struct Counts {
    std::int64_t free = 0;
    std::int64_t in_part = 0;
    std::int64_t full = 0;
    std::int64_t over = 0;  // Overbooked, or lost while in use.
  };

  std::map<std::string, Counts> by_resource_;
};

}  // namespace fairfill::cli
