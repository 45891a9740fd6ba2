#include "client/replay/trace/times.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "base/errors.h"
#include "client/replay/trace/trace.h"

namespace fairfill::replay {
namespace {

using MaybeTime = std::optional<absl::Duration>;

constexpr absl::Duration kDay = absl::Hours(24);

std::optional<double> Decimal(const std::string& text) {
  double number = 0;
  const bool plain = text.find_first_not_of("0123456789.") == std::string::npos;
  if (plain && absl::SimpleAtod(text, &number)) return number;
  return std::nullopt;
}

// Numbers between colons. The first counts `unit`, and each next one sixtieths of the one before.
MaybeTime ReadClock(std::string text, absl::Duration unit) {
  std::replace(text.begin(), text.end(), ',', '.');
  if (text.find('.') < text.rfind(':') && text.find(':') != std::string::npos) return std::nullopt;
  absl::Duration time;
  bool first = true;
  for (const std::string& part : std::vector<std::string>(absl::StrSplit(text, ':'))) {
    const std::optional<double> number = Decimal(part);
    if (!number || unit < absl::Seconds(1) || (!first && *number >= 60)) return std::nullopt;
    time += *number * unit;
    unit /= 60;
    first = false;
  }
  return time;
}

// "1-02:00:00", "1-02:00" or "1-02".
MaybeTime ReadDaysAndClock(const std::string& text) {
  const std::size_t dash = text.find('-');
  const std::optional<double> days = Decimal(text.substr(0, dash));
  const MaybeTime clock = ReadClock(text.substr(dash + 1), absl::Hours(1));
  if (!days || !clock || *clock >= kDay) return std::nullopt;
  return *days * kDay + *clock;
}

// Numbers that each have a unit, and after days perhaps a clock.
MaybeTime ReadWithUnits(std::string_view text) {
  const auto take = [&text](std::size_t length) {
    std::string taken(text.substr(0, length));
    text.remove_prefix(taken.size());
    return taken;
  };
  MaybeTime time;
  for (absl::Duration last_unit; !text.empty(); take(text.find_first_not_of(", "))) {
    if (last_unit == kDay && text.find(':') != std::string_view::npos) {
      const MaybeTime clock = ReadClock(std::string(text), absl::Hours(1));
      return clock ? MaybeTime(time.value_or(absl::ZeroDuration()) + *clock) : std::nullopt;
    }
    const std::optional<double> number = Decimal(take(text.find_first_not_of("0123456789.")));
    take(text.find_first_not_of(' '));
    const MaybeTime unit = TimeUnit(take(text.find_first_of("0123456789., ")));
    if (!number || !unit) return std::nullopt;
    time = time.value_or(absl::ZeroDuration()) + *number * *unit;
    last_unit = *unit;
  }
  return time;
}

// "p1dt2h30m". An m before the t would be months, which have no one length.
MaybeTime ReadIsoSpan(std::string text) {
  if (text.find('m') < text.find('t')) return std::nullopt;
  std::erase(text, 't');
  return ReadWithUnits(std::string_view(text).substr(1));
}

// `text` is in lower case and has no sign.
MaybeTime ReadSpan(const std::string& text, const TimeNotation& notation) {
  if (double number = 0; absl::SimpleAtod(text, &number)) {
    if (!std::isfinite(number)) return std::nullopt;
    return number * notation.unit.value_or(absl::Seconds(1));
  }
  if (text.starts_with('p')) return ReadIsoSpan(text);
  if (text.find('-') != std::string::npos) return ReadDaysAndClock(text);
  if (const MaybeTime time = ReadWithUnits(text)) return time;
  const auto colons = std::count(text.begin(), text.end(), ':');
  if (colons == 2) return ReadClock(text, absl::Hours(1));
  if (colons == 1 && notation.short_clock_unit) return ReadClock(text, *notation.short_clock_unit);
  return std::nullopt;
}

absl::Status UnreadableSpan(const std::string& text) {
  const MaybeTime as_hours = ReadClock(text, absl::Hours(1));
  const MaybeTime as_minutes = ReadClock(text, absl::Minutes(1));
  if (as_hours && as_minutes && text.find(':') != std::string::npos) {
    return InvalidField("", text,
                        absl::StrCat("could mean ", absl::FormatDuration(*as_hours), " or ",
                                     absl::FormatDuration(*as_minutes),
                                     "; write H:MM:SS, or end the heading with (h:mm) or (mm:ss)"));
  }
  return InvalidField("", text,
                      "expected seconds, or a time such as 90s, 1h30m, 2d, 1:30:00 or 1-02:00:00");
}

}  // namespace

std::optional<absl::Duration> TimeUnit(std::string_view word) {
  static const auto* const units = [] {
    const std::vector<std::pair<const char*, absl::Duration>> spellings = {
        {"ns nanos nanosecond nanoseconds", absl::Nanoseconds(1)},
        {"us \u00B5s \u03BCs usec micros microsecond microseconds", absl::Microseconds(1)},
        {"ms msec msecs millis millisecond milliseconds", absl::Milliseconds(1)},
        {"s sec secs second seconds", absl::Seconds(1)},
        {"m min mins minute minutes", absl::Minutes(1)},
        {"h hr hrs hour hours", absl::Hours(1)},
        {"d day days", kDay},
        {"w week weeks", 7 * kDay}};
    auto* table = new absl::flat_hash_map<std::string, absl::Duration>;
    for (const auto& [words, unit] : spellings) {
      for (const absl::string_view spelling : absl::StrSplit(words, ' ')) (*table)[spelling] = unit;
    }
    return table;
  }();
  const auto found = units->find(absl::string_view(word.data(), word.size()));
  return found == units->end() ? std::nullopt : MaybeTime(found->second);
}

absl::StatusOr<absl::Duration> ParseTimeSpan(std::string_view text, const TimeNotation& notation) {
  constexpr std::size_t kLongestText = 100;
  if (text.size() > kLongestText) return OverLimit("", kLongestText, "bytes in a time");
  const bool negative = text.starts_with('-');
  const std::string unsigned_text(text.substr(negative || text.starts_with('+') ? 1 : 0));
  const MaybeTime time = ReadSpan(absl::AsciiStrToLower(unsigned_text), notation);
  if (!time) return UnreadableSpan(std::string(text));
  return InRange(negative ? -*time : *time, text);
}

absl::StatusOr<absl::Duration> InRange(absl::Duration time, std::string_view text) {
  if (time < absl::ZeroDuration() || time > kLongestTime) {
    return InvalidField("", text, "must be between 0 and 100 years");
  }
  return absl::Trunc(time + absl::Microseconds(500), absl::Milliseconds(1));
}

}  // namespace fairfill::replay
