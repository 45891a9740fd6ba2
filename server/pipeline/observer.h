#pragma once

#include <chrono>

#include "fairfill/plan.h"

namespace fairfill::server {

using Seconds = std::chrono::duration<double>;

class Stopwatch {
 public:
  Seconds elapsed() const { return std::chrono::steady_clock::now() - start_; }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

// Is told what the pipeline and the store do, from several threads. This one ignores it.
class Observer {
 public:
  virtual ~Observer() = default;

  virtual void OnFill(Seconds /*took*/) {}
  virtual void OnCommit(Seconds /*took*/, bool /*ok*/) {}
  virtual void OnDurable(const Plan& /*plan*/) {}
  virtual void OnSnapshot(bool /*ok*/) {}
  virtual void OnPlanRefused() {}
  virtual void OnEtcdCompactionFailed() {}
};

}  // namespace fairfill::server
