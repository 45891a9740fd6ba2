#pragma once

#include <chrono>

#include "fairfill/plan.h"
#include "server/turns/caller_bound.h"

namespace fairfill::server {

using Seconds = std::chrono::duration<double>;

class Stopwatch {
 public:
  Seconds elapsed() const { return std::chrono::steady_clock::now() - start_; }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

enum class SolverFailure : std::uint8_t { kCrash, kMemory, kTime, kError };

// Is told what the service does, from several threads. This one ignores it.
class Observer {
 public:
  virtual ~Observer() = default;

  virtual void OnFill(Seconds /*took*/) {}
  virtual void OnCommit(Seconds /*took*/, bool /*ok*/) {}
  virtual void OnDurable(const Plan& /*plan*/) {}
  virtual void OnSnapshot(bool /*ok*/) {}
  virtual void OnPlanRefused() {}
  virtual void OnBoundReached(const std::string& /*caller*/, CallerBound /*bound*/) {}
  virtual void OnSolverFailed(SolverFailure /*cause*/) {}
  virtual void OnEtcdCompactionFailed() {}
};

}  // namespace fairfill::server
