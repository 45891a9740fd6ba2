#include "scheduler_core/cluster/calendar.h"

#include "scheduler_core/model/queue_path.h"

namespace fairfill {

bool WindowEntry::Admits(std::string_view queue) const {
  return !spec->queue.empty() && IsAtOrBelow(queue, spec->queue);
}

const WindowEntry* Calendar::Find(std::string_view name) const {
  const auto found = std::ranges::find_if(
      windows_, [&](const WindowEntry& window) { return window.spec->name == name; });
  return found == windows_.end() ? nullptr : &*found;
}

std::size_t Calendar::CountStartedBy(UnixMillis time) const {
  return std::ranges::upper_bound(windows_, time, {}, &WindowEntry::start) - windows_.begin();
}

Closure Calendar::ClosureFor(std::string_view queue, UnixMillis horizon) const {
  const std::size_t reached = CountStartedBy(now_ + horizon);
  if (reached == 0) return {};
  // The same windows admit a queue and the nearest above it that books one.
  while (!queue.empty() && !booking_queues_.contains(queue)) queue = ParentPath(queue);
  return {edition_, reached, std::string(queue)};
}

bool Calendar::Closes(const Closure& closure, ServerSlot server) const {
  const std::span reached(windows_.data(), std::min(closure.windows, windows_.size()));
  return std::ranges::any_of(reached, [&](const WindowEntry& window) {
    return window.servers.Has(server) && Binds(window, closure.queue);
  });
}

void Calendar::RemoveClosed(const Closure& closure, ServerSet& servers) const {
  for (const WindowEntry& window : std::span(windows_).first(closure.windows)) {
    if (Binds(window, closure.queue)) servers.Keep(window.servers, /*those_in_it=*/false);
  }
}

bool Calendar::IsInTheWay(std::string_view queue, ServerSlot server, UnixMillis from,
                          UnixMillis horizon) const {
  return std::ranges::any_of(
      std::span(windows_).first(CountStartedBy(from + horizon)), [&](const WindowEntry& window) {
        return window.end > from && window.servers.Has(server) && !window.Admits(queue);
      });
}

UnixMillis Calendar::NextChange() const {
  return std::min(next_end_, alarms_.empty() ? kUnlimited : alarms_.begin()->first);
}

void Calendar::Put(std::shared_ptr<const Window> window, const NamedSlots<ServerEntry>& servers) {
  Remove(window->name);
  const Window& spec = *window;
  WindowEntry entry = {
      std::move(window), absl::ToUnixMillis(spec.start_time), absl::ToUnixMillis(spec.end_time),
      PlacementRule({.servers = spec.servers, .selector = spec.selector, .tolerations = {"*"}})};
  for (const auto& [name, slot] : servers.in_order())
    entry.servers.Put(slot, entry.rule.Admits(*servers[slot].spec));
  const auto place = [](const WindowEntry& each) { return std::tie(each.start, each.spec->name); };
  const auto later = std::ranges::lower_bound(windows_, place(entry), {}, place);
  windows_.insert(later, std::move(entry));
}

void Calendar::Remove(std::string_view name) {
  std::erase_if(windows_, [&](const WindowEntry& window) { return window.spec->name == name; });
  is_edited_ = true;
  ++edition_;
}

void Calendar::PutServer(ServerSlot slot, const Server* server) {
  for (WindowEntry& window : windows_)
    window.servers.Put(slot, server != nullptr && window.rule.Admits(*server));
}

void Calendar::Watch(FrameworkSlot slot, UnixMillis horizon) {
  Forget(slot);
  const std::size_t next = CountStartedBy(now_ + horizon);
  if (next == windows_.size()) return;
  alarms_.emplace(alarm_of_[slot] = windows_[next].start - horizon, slot);
}

void Calendar::Forget(FrameworkSlot slot) {
  if (alarm_of_.empty()) return;
  if (const auto alarm = alarm_of_.extract(slot)) alarms_.erase({alarm.mapped(), slot});
}

Calendar::Outdated Calendar::Advance(UnixMillis now) {
  const bool went_back = std::exchange(now_, now) > now && !windows_.empty();
  if (std::exchange(is_edited_, false) || went_back || now >= next_end_) {
    ++edition_;
    next_end_ = kUnlimited;
    booking_queues_.clear();
    for (const WindowEntry& window : windows_) {
      if (window.end > now) next_end_ = std::min(next_end_, window.end);
      booking_queues_.insert(window.spec->queue);
    }
    return {.all = true};
  }
  Outdated outdated;
  for (auto alarm = alarms_.begin(); alarm != alarms_.end() && alarm->first <= now; ++alarm)
    outdated.frameworks.push_back(alarm->second);
  return outdated;
}

}  // namespace fairfill
