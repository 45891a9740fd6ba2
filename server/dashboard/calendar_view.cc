#include <algorithm>

#include "server/dashboard/views.h"

namespace fairfill::server::views {
namespace {

Json WindowRow(const WindowStatus& status) {
  const Window& window = *status.window;
  return {{"kind", "window"},
          {"name", window.name},
          {"start", absl::ToUnixMillis(window.start_time)},
          {"end", absl::ToUnixMillis(window.end_time)},
          {"servers", status.servers},
          {"queue", window.queue},
          {"reason", window.reason},
          {"tasks_to_evict", status.tasks_to_evict},
          {"protected_tasks", status.protected_tasks}};
}

Json ReservationRow(const FrameworkStatus& status) {
  const Framework& framework = *status.framework;
  const absl::Duration runtime = framework.expected_runtime > absl::ZeroDuration()
                                     ? framework.expected_runtime
                                     : framework.max_runtime;
  const absl::Time start = *status.expected_start_time;
  return {
      {"kind", "reservation"},
      {"name", framework.name},
      {"start", absl::ToUnixMillis(start)},
      {"end", runtime > absl::ZeroDuration() ? Json(absl::ToUnixMillis(start + runtime)) : Json()},
      {"tasks", status.held_back_tasks + status.promised_tasks}};
}

}  // namespace

Json CalendarView(Replica& replica, const FairnessReport& report, absl::Time now) {
  constexpr std::size_t kMostOfEachKind = 8;
  std::vector<Json> rows;
  std::size_t matches = replica.Read([&](const Replica::View& view) {
    const std::vector<WindowEntry>& windows = view.cluster().calendar().windows();
    for (std::size_t i = 0; i < std::min(windows.size(), kMostOfEachKind); ++i)
      rows.push_back(WindowRow(DescribeWindow(view.cluster(), windows[i], now)));
    return windows.size();
  });
  std::vector<const FrameworkStatus*> holders;
  for (const FrameworkShare& share : report.frameworks) {
    if (share.status.expected_start_time) holders.push_back(&share.status);
  }
  matches += holders.size();
  std::ranges::stable_sort(holders, {}, &FrameworkStatus::expected_start_time);
  for (std::size_t i = 0; i < std::min(holders.size(), kMostOfEachKind); ++i)
    rows.push_back(ReservationRow(*holders[i]));
  std::ranges::stable_sort(rows, {},
                           [](const Json& row) { return row["start"].get<UnixMillis>(); });
  return {{"matches", matches}, {"rows", std::move(rows)}};
}

}  // namespace fairfill::server::views
