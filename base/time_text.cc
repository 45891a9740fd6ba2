#include "base/time_text.h"

#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/duration.h"

namespace fairfill {
namespace {

std::optional<absl::Time> ParseDateAndTime(std::string text, const std::string& offset_format,
                                           absl::TimeZone zone) {
  absl::StripAsciiWhitespace(&text);
  absl::AsciiStrToUpper(&text);
  // Abseil would take "infinite-future" for a time.
  if (text.empty() || !absl::ascii_isdigit(text[0])) return std::nullopt;
  for (const char* date : {"%E4Y-%m-%dT", "%E4Y-%m-%d "}) {
    for (const char* clock : {"%H:%M:%E*S", "%H:%M"}) {
      absl::Time time;
      if (absl::ParseTime(date + (clock + offset_format), text, zone, &time, nullptr)) return time;
    }
  }
  return std::nullopt;
}

bool NamesDay(const std::string& word, absl::CivilDay day, absl::CivilDay today) {
  constexpr std::array<const char*, 7> kWeekdays = {"monday", "tuesday",  "wednesday", "thursday",
                                                    "friday", "saturday", "sunday"};
  if (word.empty()) return true;
  if (word == "today" || word == "tomorrow") return day == today + (word == "today" ? 0 : 1);
  const std::string name = kWeekdays.at(static_cast<std::size_t>(absl::GetWeekday(day)));
  return word == name || word == name.substr(0, 3);
}

std::optional<absl::Time> ParseComingDay(const std::string& text, absl::Time from,
                                         absl::TimeZone zone) {
  std::vector<std::string> words =
      absl::StrSplit(absl::AsciiStrToLower(text), ' ', absl::SkipEmpty());
  if (words.empty()) return std::nullopt;
  if (!absl::StrContains(words.back(), ":")) words.emplace_back("00:00");
  if (words.size() > 2) return std::nullopt;
  const absl::CivilDay today = absl::ToCivilDay(from, zone);
  for (absl::CivilDay day = today; day <= today + 7; ++day) {
    if (!NamesDay(words.size() == 2 ? words[0] : "", day, today)) continue;
    const auto time = ParseDateAndTime(absl::FormatCivilTime(day) + " " + words.back(), "", zone);
    if (!time || *time > from || words[0] == "today") return time;
  }
  return std::nullopt;
}

}  // namespace

std::string FormatUtc(absl::Time time) {
  return absl::FormatTime("%Y-%m-%dT%H:%M:%E*SZ", time, absl::UTCTimeZone());
}

std::optional<absl::Time> ParseTimeWithOffset(const std::string& text) {
  const auto time = ParseDateAndTime(text, " %Ez", absl::UTCTimeZone());
  return time ? time : ParseDateAndTime(text, " UTC", absl::UTCTimeZone());
}

std::optional<absl::Time> ParseTypedTime(const std::string& text, absl::Time from,
                                         absl::TimeZone zone) {
  if (text == "now") return from;
  const auto duration = ParseDuration(std::string(absl::StripPrefix(text, "+")));
  if (duration >= absl::ZeroDuration() && duration != absl::InfiniteDuration())
    return from + *duration;
  std::optional<absl::Time> time = ParseTimeWithOffset(text);
  if (!time) time = ParseDateAndTime(text, "", zone);
  if (!time) time = ParseDateAndTime(text + " 00:00", "", zone);
  return time ? time : ParseComingDay(text, from, zone);
}

}  // namespace fairfill
