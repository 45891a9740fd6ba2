#pragma once

#include <deque>
#include <memory>
#include <string>
#include <vector>

#include "server/pipeline/write.h"

namespace fairfill::server {

// The parts of answers that one reply could not hold. A caller who is told `more` calls again, and
// while parts wait here that call gets the next one in place of a plan. It lives only in the
// writer's memory. Copies share the parts, so a copy is a cheap savepoint.
class ReplyBacklog {
 public:
  struct Limits {
    absl::Duration age = absl::Minutes(5);        // Since the caller last got a part.
    std::size_t bytes = std::size_t{128} << 20U;  // The newest answer is kept whatever its size.
  };

  ReplyBacklog() : ReplyBacklog(Limits{}) {}
  explicit ReplyBacklog(const Limits& limits) : limits_(limits) {}

  // Keeps the further parts of the answer to `write`.
  void Add(const Write& write, std::vector<std::string> parts, absl::Time now);

  // The part that answers `write`, or null if it is to be planned.
  std::shared_ptr<const std::string> Take(const Write& write, absl::Time now);

 private:
  struct Answer {
    std::string caller;
    std::string follow_up;  // The call that takes its parts.
    absl::Time last_sent;
    std::deque<std::shared_ptr<const std::string>> parts;
  };

  std::size_t bytes(const std::string* caller = nullptr) const;  // Without one, of all.
  void DropOne();

  Limits limits_;
  std::vector<Answer> answers_;  // Oldest first.
};

}  // namespace fairfill::server
