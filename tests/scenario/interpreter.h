#pragma once

#include <memory>
#include <string>

#include "fairfill/scheduler.h"

namespace fairfill::test {

// Runs the commands of a scenario on a Scheduler, and describes what happens. Arguments are words
// or `key=value`:
//
//   options [policy=] [hold_back_after=]      begins anew
//   apply [allocate]                          takes a cluster file as input
//   allocate [policy=] [step=]
//   release FRAMEWORK [count=] [on=] [completed] [refill]
//   reallocate [full] [max_evictions=] [consolidate] [evict_gangs]
//   adopt FRAMEWORK SERVER [count=]
//   cordon|uncordon|drain SERVER
//   remove server|framework|queue NAME [force]
//   max_tasks FRAMEWORK N
//   heartbeat FRAMEWORK
//   wait DURATION                             lets time pass
//   status
//   explain FRAMEWORK
class Interpreter {
 public:
  std::string Run(const std::string& line, const std::string& input);

 private:
  std::unique_ptr<Scheduler> scheduler_ = Scheduler::Create().value();
  absl::Time now_ = absl::UnixEpoch();
};

}  // namespace fairfill::test
