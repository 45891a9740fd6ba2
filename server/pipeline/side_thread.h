#pragma once

#include <atomic>
#include <functional>
#include <future>
#include <utility>

namespace fairfill::server {

// Runs one long computation at a time beside the writer. Its methods are for the writer's thread.
template <typename Result>
class SideThread {
 public:
  // `wake` is called, on the other thread, when a result is ready.
  explicit SideThread(std::function<void()> wake) : wake_(std::move(wake)) {}

  // From Start until Take.
  bool is_in_use() const { return result_.valid(); }
  bool is_done() const { return is_done_; }

  void Start(std::function<Result()> work) {
    result_ = std::async(std::launch::async, [this, work = std::move(work)] {
      Result result = work();
      is_done_ = true;
      wake_();
      return result;
    });
  }

  // Waits for the result, if need be.
  Result Take() {
    Result result = result_.get();
    is_done_ = false;
    return result;
  }

 private:
  const std::function<void()> wake_;
  std::atomic<bool> is_done_ = false;
  std::future<Result> result_;  // Last, since its destructor waits for the thread.
};

}  // namespace fairfill::server
