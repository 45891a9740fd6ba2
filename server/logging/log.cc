#include "server/logging/log.h"

#include <spdlog/logger.h>
#include <spdlog/pattern_formatter.h>
#include <spdlog/sinks/base_sink.h>

#include <array>
#include <cstdio>
#include <mutex>

#include "absl/strings/str_cat.h"
#include "base/text.h"

namespace fairfill::server {
namespace {

// spdlog's own console sinks write each line at once.
class BufferedStderr : public spdlog::sinks::base_sink<std::mutex> {
  void sink_it_(const spdlog::details::log_msg& message) override {
    formatter_->format(message, buffer_);
  }
  void flush_() override {
    std::fwrite(buffer_.data(), 1, buffer_.size(), stderr);
    buffer_.clear();
  }

  spdlog::memory_buf_t buffer_;
};

spdlog::logger& Logger() {
  static spdlog::logger logger = [] {
    spdlog::logger made("", std::make_shared<BufferedStderr>());
    made.set_pattern(R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l",%v})",
                     spdlog::pattern_time_type::utc);
    return made;
  }();
  return logger;
}

spdlog::level::level_enum ToSpdlog(LogLevel level) {
  constexpr std::array kLevels = {spdlog::level::info, spdlog::level::warn, spdlog::level::err,
                                  spdlog::level::off};
  return kLevels.at(static_cast<std::size_t>(level));
}

void AppendText(std::string& line, std::string_view text) {
  constexpr std::size_t kLongestValue = 2000;
  line += '"';
  for (const char c : Printable(text, kLongestValue)) {
    if (c == '"' || c == '\\') line += '\\';
    line += c;
  }
  line += '"';
}

void Write(LogLevel level, std::string_view message, std::initializer_list<LogField> fields) {
  if (!Logger().should_log(ToSpdlog(level))) return;
  std::string line = "\"msg\":";
  AppendText(line, message);
  for (const LogField& field : fields) {
    absl::StrAppend(&line, ",\"", field.key, "\":");
    const auto* text = std::get_if<std::string_view>(&field.value);
    text != nullptr ? AppendText(line, *text)
                    : absl::StrAppend(&line, std::get<std::int64_t>(field.value));
  }
  Logger().log(ToSpdlog(level), spdlog::string_view_t(line));
}

}  // namespace

void SetLogLevel(LogLevel level) { Logger().set_level(ToSpdlog(level)); }

void Log(LogLevel level, std::string_view message, std::initializer_list<LogField> fields) {
  Write(level, message, fields);
  FlushLog();
}

void LogBuffered(std::string_view message, std::initializer_list<LogField> fields) {
  Write(LogLevel::kInfo, message, fields);
}

void FlushLog() { Logger().flush(); }

}  // namespace fairfill::server
