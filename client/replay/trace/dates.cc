#include "client/replay/trace/dates.h"

#include <cmath>
#include <initializer_list>
#include <string>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "client/replay/trace/times.h"

namespace fairfill::replay {
namespace {

// By the first format that fits, as time since 1970.
std::optional<absl::Duration> ParseAs(std::initializer_list<const char*> formats,
                                      const std::string& text, const char* format_end = "") {
  for (const char* format : formats) {
    absl::Time time;
    if (absl::ParseTime(absl::StrCat(format, format_end), text, &time, nullptr)) {
      return time - absl::UnixEpoch();
    }
  }
  return std::nullopt;
}

DateReadings ReadCalendarDay(const std::string& text) {
  const auto day = ParseAs({"%E4Y-%m-%d", "%E4Y/%m/%d", "%E4Y.%m.%d", "%d.%m.%E4Y", "%d %b %E4Y",
                            "%d-%b-%E4Y", "%b %d, %E4Y", "%b %d %E4Y", "%a, %d %b %E4Y"},
                           text);
  if (day) return {day, day};
  return {ParseAs({"%d/%m/%E4Y", "%d-%m-%E4Y"}, text), ParseAs({"%m/%d/%E4Y", "%m-%d-%E4Y"}, text)};
}

std::optional<absl::Duration> ReadTimeOfDay(const std::string& text, const char* zone_format) {
  return ParseAs({"%H:%M:%E*S", "%H:%M", "%I:%M:%S %p", "%I:%M %p"}, text, zone_format);
}

}  // namespace

std::optional<DateReadings> ParseDate(std::string_view text) {
  constexpr std::size_t kShortest = 8;
  constexpr std::size_t kLongest = 64;
  if (text.size() < kShortest || text.size() > kLongest) return std::nullopt;
  std::string day(text);
  std::string clock = "0:00";
  if (const std::size_t colon = text.find(':'); colon != std::string_view::npos) {
    const std::size_t gap = text.find_last_of("Tt ", colon);
    if (gap == std::string_view::npos) return std::nullopt;
    clock = text.substr(gap + 1);
    day.resize(gap);
    if (day.ends_with(',')) day.pop_back();
  }
  DateReadings readings = ReadCalendarDay(day);
  std::optional<absl::Duration> time_of_day = ReadTimeOfDay(clock, "");
  for (const char* zone_format : {" %Ez", " UTC", " GMT", " %Ez UTC"}) {
    if (time_of_day) break;
    time_of_day = ReadTimeOfDay(clock, zone_format);
    readings.has_zone = true;
  }
  if (!time_of_day) return std::nullopt;
  for (std::optional<absl::Duration>* reading : {&readings.day_first, &readings.month_first}) {
    if (!*reading) continue;
    const absl::StatusOr<absl::Duration> moment = InRange(**reading + *time_of_day, text);
    *reading = moment.ok() ? std::optional(*moment) : std::nullopt;
  }
  if (!readings.day_first && !readings.month_first) return std::nullopt;
  return readings;
}

std::optional<absl::Duration> ParseSerialDate(const std::string& number) {
  constexpr double kSerialOf1970 = 25'569;
  constexpr double kSerialOf2000 = 36'526;
  double days = 0;
  if (!absl::SimpleAtod(number, &days) || !std::isfinite(days) || days < kSerialOf2000)
    return std::nullopt;
  const auto moment = InRange((days - kSerialOf1970) * absl::Hours(24), number);
  return moment.ok() ? std::optional(*moment) : std::nullopt;
}

absl::Status AmbiguousDate(std::string_view text, const DateReadings& readings) {
  const auto spelled = [](std::optional<absl::Duration> moment) {
    const absl::Time time = absl::UnixEpoch() + moment.value_or(absl::ZeroDuration());
    return absl::FormatTime("%d %B %Y", time, absl::UTCTimeZone());
  };
  return InvalidField("", text,
                      absl::StrCat("could mean ", spelled(readings.day_first), " or ",
                                   spelled(readings.month_first), "; write dates as YYYY-MM-DD"));
}

}  // namespace fairfill::replay
