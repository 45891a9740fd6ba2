#pragma once

// Callers take turns at a thread by start-time fair queueing. Each caller has a line of its own,
// and the next turn goes to the line that has used the least processor time since it began to wait.
// So one who sends 100 calls of 40 ms delays another's call by one of them, and not by 4 seconds.
//
// A turn cannot be interrupted, so that other caller would still find a long turn under way each
// time. Therefore a caller who is no admin rests after long turns, for as long as others are about.
// It then has the thread for a quarter of the time, and the others mostly find it free.

#include <algorithm>
#include <chrono>
#include <deque>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace fairfill::server {

struct TurnTaker {
  std::string name = {};
  bool is_bounded = false;  // Then it has one turn at a time, and rests after long ones.
};

// It is told the time, and is not thread-safe.
template <typename Item>
class FairQueue {
 public:
  using Clock = std::chrono::steady_clock;
  using Cost = std::chrono::nanoseconds;

  static constexpr Cost kLongTurn = std::chrono::milliseconds(2);

  // One caller's items. It stays valid until the turn that was begun on it has ended.
  class Line {
   public:
    const TurnTaker& caller() const { return caller_; }
    std::size_t waiting() const { return items_.size(); }
    bool last_turn_was_long() const { return last_cost_ >= kLongTurn; }

   private:
    friend class FairQueue;

    TurnTaker caller_;
    std::deque<Item> items_;
    int turns_under_way_ = 0;
    Cost used_ = {};
    Cost last_cost_ = {};
    Clock::time_point last_seen_;
    Clock::time_point repaid_at_;
  };

  std::size_t size() const { return size_; }

  std::size_t WaitingFor(const std::string& caller) const {
    const auto line = lines_.find(caller);
    return line == lines_.end() ? 0 : line->second.waiting();
  }

  void Push(const TurnTaker& caller, Item item, Clock::time_point now) {
    if (!lines_.contains(caller.name)) ForgetIdleLines(now);
    Line& line = lines_[caller.name];
    line.caller_ = caller;
    line.last_seen_ = now;
    if (line.items_.empty()) {
      // Time in which it did not wait earns it no credit.
      line.used_ = std::max(line.used_, level_);
      waiting_.push_back(&line);
    }
    line.items_.push_back(std::move(item));
    ++size_;
  }

  // Whose turn it is, or null if all who wait are resting or being served. At the latest time that
  // there is, nobody rests.
  Line* Next(Clock::time_point now) const {
    Line* next = nullptr;
    for (Line* line : waiting_) {
      if (ReadyAt(*line) <= now && !IsBeingServed(*line) &&
          (next == nullptr || line->used_ < next->used_))
        next = line;
    }
    return next;
  }

  // When Next will have a line, if no turn ends and no item comes before that.
  std::optional<Clock::time_point> NextTime() const {
    std::optional<Clock::time_point> time;
    for (const Line* line : waiting_) {
      if (!IsBeingServed(*line) && (!time || ReadyAt(*line) < *time)) time = ReadyAt(*line);
    }
    return time;
  }

  Item BeginTurn(Line& line) {
    Item item = std::move(line.items_.front());
    line.items_.pop_front();
    --size_;
    ++line.turns_under_way_;
    level_ = std::max(level_, line.used_);
    // Among lines that have used the same, it is now the last.
    std::erase(waiting_, &line);
    if (!line.items_.empty()) waiting_.push_back(&line);
    return item;
  }

  // Returns whether the caller must rest now.
  bool EndTurn(Line& line, Cost cost, Clock::time_point now) {
    --line.turns_under_way_;
    line.used_ += cost;
    line.last_cost_ = cost;
    line.last_seen_ = now;
    if (!line.caller_.is_bounded || cost < kLongTurn || !AreOthersAbout(line, now)) return false;
    line.repaid_at_ = std::min(std::max(line.repaid_at_, now - cost) + kTimePerCost * cost,
                               now + kCredit + kLongestRest);
    return ReadyAt(line) > now;
  }

 private:
  static constexpr int kTimePerCost = 4;
  // A first tenth of a second of long turns needs no rest.
  static constexpr Cost kCredit = kTimePerCost * std::chrono::milliseconds(100);
  static constexpr Cost kLongestRest = std::chrono::seconds(2);
  static constexpr Cost kIdleAfter = std::chrono::seconds(10);

  static Clock::time_point ReadyAt(const Line& line) { return line.repaid_at_ - kCredit; }

  static bool IsBeingServed(const Line& line) {
    return line.caller_.is_bounded && line.turns_under_way_ > 0;
  }

  static bool IsIdle(const Line& line, Clock::time_point now) {
    return line.items_.empty() && line.turns_under_way_ == 0 && now - line.last_seen_ > kIdleAfter;
  }

  bool AreOthersAbout(const Line& line, Clock::time_point now) const {
    return std::ranges::any_of(lines_, [&](const auto& other) {
      return &other.second != &line && !IsIdle(other.second, now);
    });
  }

  void ForgetIdleLines(Clock::time_point now) {
    std::erase_if(lines_, [&](const auto& entry) { return IsIdle(entry.second, now); });
  }

  std::map<std::string, Line> lines_;
  std::vector<Line*> waiting_;  // Those with items.
  std::size_t size_ = 0;
  Cost level_ = {};  // What the lines that are being served have used.
};

}  // namespace fairfill::server
