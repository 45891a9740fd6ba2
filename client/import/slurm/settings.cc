#include "client/import/slurm/settings.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "base/errors.h"
#include "client/csv/records.h"

namespace fairfill::importer {
namespace {

constexpr std::string_view kBlanks = " \t";

void SkipBlanks(std::string_view& text) {
  text.remove_prefix(std::min(text.find_first_not_of(kBlanks), text.size()));
}

std::string_view TakeUntil(std::string_view& text, std::string_view ends) {
  const std::string_view word = text.substr(0, text.find_first_of(ends));
  text.remove_prefix(word.size());
  return word;
}

std::string TakeKey(std::string_view& text) {
  SkipBlanks(text);
  std::string key = absl::AsciiStrToLower(std::string(TakeUntil(text, " \t=")));
  SkipBlanks(text);
  return key;
}

bool BeginsRecordOfScontrol(std::string_view text) {
  SkipBlanks(text);
  return text.starts_with("NodeName=") || text.starts_with("PartitionName=");
}

// A comment of slurm.conf may quote what scontrol printed.
bool HasCpuTotal(std::string_view text) {
  while (!text.empty()) {
    const std::string_view line = TakeUntil(text, "\n");
    if (line.substr(0, line.find('#')).find("CPUTot=") != std::string_view::npos) return true;
    if (!text.empty()) text.remove_prefix(1);
  }
  return false;
}

}  // namespace

std::string_view Settings::operator[](std::string_view key) const {
  const auto found = values.find(key);
  return found == values.end() ? std::string_view() : found->second;
}

SettingsScanner::SettingsScanner(std::string_view text)
    : rest_(text), is_scontrol_(HasCpuTotal(text)) {}

absl::StatusOr<bool> SettingsScanner::Next(Settings& settings) {
  settings = {};
  while (!rest_.empty() && settings.first_key.empty()) {
    settings.line = lines_taken_ + 1;
    FAIRFILL_RETURN_IF_ERROR(
        AddSettings(is_scontrol_ ? std::string(TakeLine()) : TakeConfigurationLine(), settings));
  }
  while (is_scontrol_ && !rest_.empty() && !BeginsRecordOfScontrol(rest_)) {
    FAIRFILL_RETURN_IF_ERROR(AddSettings(TakeLine(), settings));
  }
  return !settings.first_key.empty();
}

std::string_view SettingsScanner::TakeLine() {
  const std::string_view line = TakeUntil(rest_, "\n");
  if (!rest_.empty()) rest_.remove_prefix(1);
  ++lines_taken_;
  return csv::Trim(line);
}

// Without comments, and with the lines that a backslash joins.
std::string SettingsScanner::TakeConfigurationLine() {
  std::string joined;
  for (bool continues = true; continues && !rest_.empty();) {
    std::string_view line = TakeLine();
    std::size_t comment = line.find('#');
    while (comment != line.npos && comment > 0 && line[comment - 1] == '\\') {
      comment = line.find('#', comment + 1);
    }
    line = csv::Trim(line.substr(0, comment));
    continues = line.ends_with('\\');
    if (continues) line.remove_suffix(1);
    joined += line;
    // A list may go on in the next line.
    if (!line.ends_with(',')) joined += ' ';
  }
  return joined;
}

absl::Status SettingsScanner::AddSettings(std::string_view line, Settings& settings) const {
  constexpr std::size_t kMostSettings = 256;
  for (SkipBlanks(line); !line.empty(); SkipBlanks(line)) {
    const std::string key = TakeKey(line);
    if (key == "include" && settings.first_key.empty()) {
      settings.first_key = key;
      settings.values[key] = csv::Trim(line);
      break;
    }
    if (!line.starts_with('=')) {
      if (!is_scontrol_ && settings.first_key == "nodename") {
        return InvalidField("", key, "expected KEY=VALUE; put a value with spaces in quotes");
      }
      continue;
    }
    line.remove_prefix(1);
    // scontrol prints these without quotes, so the rest of the line is an operator's text.
    if (is_scontrol_ && (key == "reason" || key == "comment" || key == "extra")) break;
    if (!is_scontrol_) SkipBlanks(line);
    const bool quoted = line.starts_with('"');
    if (quoted) line.remove_prefix(1);
    const std::string_view value = TakeUntil(line, quoted ? "\"" : kBlanks);
    if (quoted && !line.empty()) line.remove_prefix(1);
    if (settings.first_key.empty()) settings.first_key = key;
    // In slurm.conf the last one counts. In scontrol's output a later one is part of some text.
    if (!is_scontrol_ || !settings.values.contains(key)) settings.values[key] = value;
    if (settings.values.size() > kMostSettings) {
      return OverLimit("", kMostSettings, "settings in one record");
    }
  }
  return absl::OkStatus();
}

bool BeginsAsSlurmSetting(std::string_view line) {
  const std::string key = TakeKey(line);
  return line.starts_with('=') &&
         (key == "nodename" || key == "partitionname" || key == "clustername" ||
          key == "slurmctldhost" || key == "controlmachine");
}

}  // namespace fairfill::importer
