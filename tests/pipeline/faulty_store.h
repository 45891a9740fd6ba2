#pragma once

#include <map>
#include <optional>
#include <random>

#include "server/store/store.h"

namespace fairfill::server::test {

// Thrown where the process would have died.
struct Crash {};

// A store in memory that does, by its seed, everything that Store's contract allows: it fails
// before or after writing, leaves a write unsynced to land later or never, stalls, and dies midway.
class FaultyStore : public Store {
 public:
  // Breaches of the contract, to show that the simulation notices.
  enum class Planted : std::uint8_t {
    kNothing,
    kAcknowledgesBeforeSync,
    kSealLies,
    kKeepsItsFormat
  };

  FaultyStore(std::uint64_t seed, Planted planted) : random_(seed), planted_(planted) {}

  bool healthy = false;
  std::function<void()> while_stalled;

  // Settles what was unsynced.
  void LosePower() {
    if (unsynced_ && OneIn(2)) Land();
    unsynced_.reset();
    if (planted_ == Planted::kAcknowledgesBeforeSync && !log_.empty() &&
        log_.rbegin()->first > snapshot_.first) {
      log_.erase(log_.rbegin()->first);
    }
  }

  Position last_durable() const {
    return std::max(snapshot_.first, log_.empty() ? 0 : log_.rbegin()->first);
  }
  Format format() const { return format_; }
  int snapshots() const { return snapshots_; }

  absl::Status Load(const Visitor& snapshot, const Visitor& entry) override {
    absl::Status status =
        snapshot_.first == 0 ? absl::OkStatus() : snapshot(snapshot_.first, snapshot_.second);
    for (const auto& [position, bytes] : log_)
      status.Update(status.ok() ? entry(position, bytes) : status);
    return status;
  }

  absl::Status Append(Position position, std::string_view entry, Format needed) override {
    if (unsynced_ || position != last_durable() + 1)
      return absl::InternalError("appended out of turn");
    if (OneIn(3)) while_stalled();
    if (Trouble()) return Fail();
    unsynced_ = {position, std::string(entry), needed};
    if (Trouble()) return Fail();
    Land();
    return Trouble() ? Fail() : absl::OkStatus();
  }

  absl::StatusOr<std::string> Seal(Position position, std::string_view filler) override {
    if (Trouble()) return Fail();
    if (unsynced_ && (OneIn(2) || planted_ == Planted::kSealLies)) Land();
    unsynced_.reset();
    log_.emplace(position, filler);
    if (Trouble()) return Fail();
    return planted_ == Planted::kSealLies ? std::string(filler) : log_.at(position);
  }

  absl::Status SaveSnapshot(Position position, std::string_view snapshot,
                            Position keep_from) override {
    if (Trouble()) return Fail();
    snapshot_ = {position, std::string(snapshot)};
    ++snapshots_;
    if (Trouble()) return Fail();
    log_.erase(log_.begin(), log_.lower_bound(std::min(keep_from, position + 1)));
    return absl::OkStatus();
  }

 private:
  struct Unsynced {
    Position position;
    std::string entry;
    Format format;
  };

  void Land() {
    const Unsynced landing = std::exchange(unsynced_, std::nullopt).value();
    log_.emplace(landing.position, landing.entry);
    if (planted_ != Planted::kKeepsItsFormat) format_ = std::max(format_, landing.format);
  }

  bool OneIn(int count) { return random_() % count == 0; }
  bool Trouble() { return !healthy && OneIn(12); }
  absl::Status Fail() {
    if (OneIn(3)) throw Crash();
    return absl::UnavailableError("injected");
  }

  std::mt19937_64 random_;
  Planted planted_;
  std::map<Position, std::string> log_;
  std::optional<Unsynced> unsynced_;
  Format format_ = kOldestFormat;
  std::pair<Position, std::string> snapshot_;
  int snapshots_ = 0;
};

}  // namespace fairfill::server::test
