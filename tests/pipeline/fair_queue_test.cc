#include "server/turns/fair_queue.h"

#include <gmock/gmock.h>

#include <map>

namespace fairfill::server::test {
namespace {

using std::chrono::milliseconds;
using std::chrono::seconds;

// One thread that serves the queue on a simulated clock. Each item is its own cost.
class OneThread {
 public:
  using Queue = FairQueue<milliseconds>;

  void Send(const TurnTaker& caller, int count, milliseconds cost) {
    for (int i = 0; i < count; ++i) queue_.Push(caller, cost, now_);
  }

  // Returns whom it served, after any rest.
  std::string ServeOne() {
    now_ = std::max(now_, queue_.NextTime().value());
    Queue::Line& line = *queue_.Next(now_);
    const milliseconds cost = queue_.BeginTurn(line);
    now_ += cost;
    served_[line.caller().name] += cost;
    queue_.EndTurn(line, cost, now_);
    return line.caller().name;
  }

  std::int64_t elapsed_ms() const { return (now_ - kStart) / milliseconds(1); }
  std::int64_t served_ms(const std::string& caller) { return served_[caller].count(); }

 private:
  static constexpr Queue::Clock::time_point kStart{std::chrono::hours(1)};

  Queue queue_;
  Queue::Clock::time_point now_ = kStart;
  std::map<std::string, milliseconds> served_;
};

TEST(FairQueue, ANewCallerWaitsForNoneOfALongLine) {
  OneThread thread;
  thread.Send({"busy"}, 100, milliseconds(40));
  for (int i = 0; i < 10; ++i) {
    EXPECT_EQ(thread.ServeOne(), "busy");
    thread.Send({"quiet"}, 1, milliseconds(1));
    EXPECT_EQ(thread.ServeOne(), "quiet");
  }
}

TEST(FairQueue, CallersGetEqualTimeAndNotEqualTurns) {
  OneThread thread;
  thread.Send({"slow"}, 1000, milliseconds(50));
  thread.Send({"quick"}, 10'000, milliseconds(1));
  while (thread.elapsed_ms() < 10'000) thread.ServeOne();
  EXPECT_NEAR(thread.served_ms("slow"), thread.served_ms("quick"), 50);
}

TEST(FairQueue, TimeSpentAwayEarnsNoCredit) {
  OneThread thread;
  thread.Send({"late"}, 1, milliseconds(1));
  thread.Send({"steady"}, 5000, milliseconds(1));
  while (thread.elapsed_ms() < 3000) thread.ServeOne();
  thread.Send({"late"}, 5000, milliseconds(1));
  while (thread.elapsed_ms() < 4000) thread.ServeOne();
  EXPECT_NEAR(thread.served_ms("late"), 500, 5);
}

// How much of 100 seconds a caller gets who always has a call of this cost waiting.
std::int64_t PercentOfTime(const TurnTaker& caller, milliseconds cost, bool is_alone) {
  OneThread thread;
  while (thread.elapsed_ms() < 100'000) {
    if (!is_alone) {
      thread.Send({"other"}, 1, milliseconds(0));
      thread.ServeOne();
    }
    thread.Send(caller, 1, cost);
    thread.ServeOne();
  }
  return 100 * thread.served_ms(caller.name) / thread.elapsed_ms();
}

TEST(FairQueue, OnlyABoundedCallerRestsAndOnlyAfterLongTurnsWhileOthersAreAbout) {
  EXPECT_EQ(PercentOfTime({"tenant", true}, milliseconds(40), false), 25);
  EXPECT_EQ(PercentOfTime({"tenant", true}, milliseconds(40), true), 100);
  EXPECT_EQ(PercentOfTime({"tenant", true}, milliseconds(1), false), 100);
  EXPECT_EQ(PercentOfTime({"admin", false}, milliseconds(40), false), 100);
}

TEST(FairQueue, NoRestIsLongerThanTwoSeconds) {
  OneThread thread;
  thread.Send({"other"}, 1, milliseconds(0));
  thread.Send({"tenant", true}, 2, seconds(5));
  for (int i = 0; i < 3; ++i) thread.ServeOne();
  EXPECT_EQ(thread.elapsed_ms(), 12'000);
}

TEST(FairQueue, ABoundedCallerHasOneTurnAtATime) {
  for (const bool is_bounded : {false, true}) {
    FairQueue<int> queue;
    const auto now = FairQueue<int>::Clock::time_point(seconds(1));
    for (int i = 0; i < 2; ++i) queue.Push({"caller", is_bounded}, i, now);
    FairQueue<int>::Line& line = *queue.Next(now);
    EXPECT_EQ(queue.BeginTurn(line), 0);
    EXPECT_EQ(queue.Next(now) == nullptr, is_bounded);
    queue.EndTurn(line, {}, now);
    EXPECT_EQ(queue.BeginTurn(*queue.Next(now)), 1);
  }
}

}  // namespace
}  // namespace fairfill::server::test
