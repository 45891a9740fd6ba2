#include "server/node/read_barrier.h"

#include "server/pipeline/refusals.h"

namespace fairfill::server {

void ReadBarrier::Add(Call call, Node::Run run) {
  constexpr std::size_t kMostReads = 4096;
  constexpr std::size_t kMostBytes = std::size_t{128} << 20U;
  std::unique_lock lock(mutex_);
  if (reads_.size() >= kMostReads || bytes_ >= kMostBytes) {
    lock.unlock();
    return call.finish(Overloaded("reads are waiting for etcd"));
  }
  bytes_ += call.request.size();
  reads_.emplace_back(std::move(call), std::move(run));
}

bool ReadBarrier::has_reads() const { return BeginPoll().reads > 0; }

ReadBarrier::Poll ReadBarrier::BeginPoll() const {
  const std::lock_guard lock(mutex_);
  return {reads_.size()};
}

void ReadBarrier::EndPoll(const Poll& poll, const absl::Status& outcome, bool last) {
  std::unique_lock lock(mutex_);
  last_outcome_ = outcome;
  if (outcome.ok()) since_current_ = poll.age;
  if (!outcome.ok() && IsCurrent() && !last) return;
  const auto end = reads_.begin() + static_cast<std::ptrdiff_t>(poll.reads);
  std::vector reads(std::make_move_iterator(reads_.begin()), std::make_move_iterator(end));
  reads_.erase(reads_.begin(), end);
  for (const auto& [call, run] : reads) bytes_ -= call.request.size();
  lock.unlock();
  for (auto& [call, run] : reads)
    outcome.ok() ? run(std::move(call)) : call.finish(NotCurrent(std::string(outcome.message())));
}

absl::Status ReadBarrier::currency() const {
  const std::lock_guard lock(mutex_);
  if (IsCurrent()) return absl::OkStatus();
  return NotCurrent(last_outcome_.ok() ? "it is catching up"
                                       : std::string(last_outcome_.message()));
}

}  // namespace fairfill::server
