#pragma once

// The documented rules on guarantees and priorities, by brute force. It is for a few tasks on a few
// servers, in queues of one level whose guarantees can all be met.

#include <string>
#include <vector>

#include "fairfill/model.h"

namespace fairfill::test {

class PlainClaims {
 public:
  struct Running {
    const Framework* framework;
    const Server* server;
  };
  using State = std::vector<Running>;

  // To be lenient adds every eviction that a share could justify, and some that it does not. It
  // also drops protections, since a task has none until it has started.
  explicit PlainClaims(const ClusterSpec& spec, bool is_lenient = false)
      : spec_(spec), is_lenient_(is_lenient) {}

  // Every state in which the framework has got its next grant, by evictions that the rules allow.
  std::vector<State> WaysToStart(const Framework& framework, const State& state) const;

  bool HasBorrowed(const std::string& queue, const State& state) const;
  static bool Fits(const Running& task, const State& state);
  static std::int64_t TasksOf(const Framework& framework, const State& state);

 private:
  struct Claim {
    const Framework& framework;
    std::int64_t tasks;  // Still to be placed.
    const Server* server = nullptr;
    std::vector<std::string> lacking = {};
  };

  const Queue& QueueOf(const Framework& framework) const;
  Milli Total(const std::string& resource) const;
  static Milli Use(const std::string& queue, const std::string& resource, const State& state,
                   const std::string& beside = "");
  bool Guarantees(const Claim& claim, const Framework& owner, const State& state) const;
  bool MayEvict(const Claim& claim, const Framework& owner, const State& before,
                const State& after) const;
  void Place(const Claim& claim, const State& state, std::vector<State>& ways) const;
  void Clear(const Claim& claim, const State& state, std::vector<State>& ways) const;

  const ClusterSpec& spec_;
  bool is_lenient_;
};

}  // namespace fairfill::test
