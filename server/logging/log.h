#pragma once

#include <cstdint>
#include <initializer_list>
#include <string_view>
#include <variant>

// The service's log: one JSON object a line, on standard error.
namespace fairfill::server {

enum class LogLevel : std::uint8_t { kInfo, kWarning, kError, kOff };

struct LogField {
  const char* key;
  std::variant<std::string_view, std::int64_t> value;
};

void SetLogLevel(LogLevel level);

void Log(LogLevel level, std::string_view message, std::initializer_list<LogField> fields = {});

// The line goes out with the next Log or FlushLog, so that a batch of writes costs one system call.
void LogBuffered(std::string_view message, std::initializer_list<LogField> fields);
void FlushLog();

}  // namespace fairfill::server
