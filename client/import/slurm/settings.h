#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace fairfill::importer {

// One line of slurm.conf, or one node of `scontrol show node`. Keys are in lower case.
struct Settings {
  std::size_t line = 0;
  std::string first_key;  // Says what the others are about.
  std::map<std::string, std::string, std::less<>> values;

  // Empty if absent.
  std::string_view operator[](std::string_view key) const;
};

// Splits UTF-8 whose lines end in "\n" into such records.
class SettingsScanner {
 public:
  explicit SettingsScanner(std::string_view text);

  bool is_scontrol() const { return is_scontrol_; }

  // Reads the next record. False at the end. After an error `settings` gives the line.
  absl::StatusOr<bool> Next(Settings& settings);

 private:
  std::string_view TakeLine();
  std::string TakeConfigurationLine();
  absl::Status AddSettings(std::string_view line, Settings& settings) const;

  std::string_view rest_;
  std::size_t lines_taken_ = 0;
  bool is_scontrol_;
};

// Whether a line begins as one of slurm.conf, or of scontrol's output, does.
bool BeginsAsSlurmSetting(std::string_view line);

}  // namespace fairfill::importer
