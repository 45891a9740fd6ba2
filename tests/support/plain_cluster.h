#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "tests/support/brute_force.h"
#include "tests/support/plain_filler.h"

namespace fairfill::test {

// Numbers of tasks, by framework.
using TaskCounts = std::map<std::size_t, std::int64_t>;

// Who runs where, and what still fits, as the manual defines it. n is a framework, j a server and r
// a resource, each counted in order of name. It is a value: copy it to try things.
class PlainCluster {
 public:
  // `spec` must outlive it, and have its servers and frameworks in order of name.
  PlainCluster(const ClusterSpec& spec, const Grants& running);

  const std::vector<Server>& servers() const { return spec_->servers; }
  const std::vector<Framework>& frameworks() const { return spec_->frameworks; }
  std::size_t resources() const { return resources_.size(); }

  Milli Demand(std::size_t n, std::size_t r) const { return demands_[n][r]; }
  bool IsActive(std::size_t j) const;
  bool Admits(std::size_t n, std::size_t j) const { return admits_[n][j]; }
  std::int64_t Tasks(std::size_t n) const;
  Allocation allocation() const;

  // A server that is not active has nothing in either view.
  enum class View : std::uint8_t { kEmpty, kFree };
  Milli Amount(View view, std::size_t j, std::size_t r) const { return Of(view, j).amounts[r]; }
  // How many tasks the amounts and cards would hold, constraints aside.
  std::int64_t Fit(View view, std::size_t n, std::size_t j) const;
  // How many more tasks may start on the server.
  std::int64_t Room(std::size_t n, std::size_t j) const;

  // Starts one task, for which there must be room, on the fullest cards that hold it.
  Grant Place(std::size_t n, std::size_t j);
  // Starts a task where somebody else has put it. Returns false if it does not fit there.
  bool PlaceAsGiven(const Grant& grant);

  // What is free, for brute force.
  std::vector<Machine> Machines() const;

 private:
  struct Space {
    std::vector<Milli> amounts;
    std::map<std::size_t, std::vector<Milli>> cards;  // For each resource that comes in cards.
  };

  const Space& Of(View view, std::size_t j) const {
    return view == View::kFree ? free_[j] : empty_[j];
  }
  void Record(const Grant& grant);

  const ClusterSpec* spec_;
  std::vector<std::string> resources_;
  std::vector<std::vector<Milli>> demands_;
  std::vector<std::vector<bool>> admits_;
  std::vector<std::vector<std::int64_t>> tasks_;
  std::vector<Space> empty_;
  std::vector<Space> free_;
};

}  // namespace fairfill::test
