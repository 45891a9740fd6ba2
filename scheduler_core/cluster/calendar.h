#pragma once

#include <memory>
#include <string>
#include <vector>

#include "scheduler_core/cluster/entries.h"
#include "scheduler_core/cluster/slots.h"

namespace fairfill {

struct WindowEntry {
  std::shared_ptr<const Window> spec;
  UnixMillis start = 0;
  UnixMillis end = 0;
  PlacementRule rule;  // Which servers it covers.
  ServerSet servers = {};

  // Whether the queue's tasks may run during it.
  bool Admits(std::string_view queue) const;
};

// The windows, and which of them close servers to a framework at the calendar's time.
//
// A task needs its server for a time, its *horizon*. Say it is 09:00, and windows start at 10:00
// and 15:00. A task of 30 minutes reaches neither, and one of 2 hours reaches the first. So a
// Closure is a count of windows, and frameworks that reach as many share one mask of servers.
class Calendar {
 public:
  const std::vector<WindowEntry>& windows() const { return windows_; }  // By start, and then name.
  const WindowEntry* Find(std::string_view name) const;
  UnixMillis now() const { return now_; }
  // It rises when a window is put or removed, or ends.
  std::uint64_t edition() const { return edition_; }

  Closure ClosureFor(std::string_view queue, UnixMillis horizon) const;
  Closure ClosureOfAll(std::string_view queue) const { return ClosureFor(queue, kUnlimited / 2); }
  bool Closes(const Closure& closure, ServerSlot server) const;
  void RemoveClosed(const Closure& closure, ServerSet& servers) const;

  // Whether a task of the queue that held the server over that time would meet a window.
  bool IsInTheWay(std::string_view queue, ServerSlot server, UnixMillis from,
                  UnixMillis horizon) const;

  // When the next closure changes.
  UnixMillis NextChange() const;

  void Put(std::shared_ptr<const Window> window, const NamedSlots<ServerEntry>& servers);
  void Remove(std::string_view name);
  void PutServer(ServerSlot slot, const Server* server);  // Null if it is gone.

  // From now on, Advance reports the framework when it reaches one more window.
  void Watch(FrameworkSlot slot, UnixMillis horizon);
  void Forget(FrameworkSlot slot);

  struct Outdated {
    bool all = false;
    std::vector<FrameworkSlot> frameworks = {};
  };
  // Sets the time, and says whose closures may have changed since the last call.
  Outdated Advance(UnixMillis now);

 private:
  std::size_t CountStartedBy(UnixMillis time) const;
  bool Binds(const WindowEntry& window, std::string_view queue) const {
    return window.end > now_ && !window.Admits(queue);
  }

  std::vector<WindowEntry> windows_;
  absl::btree_set<std::string, std::less<>> booking_queues_;
  UnixMillis now_ = 0;
  UnixMillis next_end_ = kUnlimited;
  std::uint64_t edition_ = 0;
  bool is_edited_ = false;
  absl::btree_set<std::pair<UnixMillis, FrameworkSlot>> alarms_;
  absl::flat_hash_map<FrameworkSlot, UnixMillis> alarm_of_;
};

}  // namespace fairfill
