#pragma once

#include <cstddef>
#include <cstdio>
#include <string>
#include <utility>

#include "absl/status/status.h"
#include "client/import/kubernetes/log_filter.h"
#include "client/import/model/options.h"
#include "cluster_file/document/encoding.h"

namespace fairfill::importer {

// A file as UTF-8 and without the logs of a dump, of which only a part is in memory.
class Source {
 public:
  Source(std::FILE* stream, std::string name, const Options& options)
      : stream_(stream),
        name_(std::move(name)),
        on_read_(options.on_read),
        code_page_(options.decoding, name_) {}

  const std::string& name() const { return name_; }
  bool at_end() const { return at_end_; }
  bool ends_in_log() const { return at_end_ && logs_.in_log(); }

  // What has been read and not yet dropped, and the number of lines above it.
  const std::string& text() const { return text_; }
  std::size_t lines_before() const { return lines_before_; }

  // Adds a block to text(). Refuses to hold more than a document may, and an endless stream.
  absl::Status ReadMore();

  // Puts `opener` in the place of the first `bytes` of text(). What follows keeps its lines.
  void Drop(std::size_t bytes, std::string_view opener);

 private:
  std::FILE* stream_;
  std::string name_;
  std::function<void(std::size_t)> on_read_;
  document::Transcoder transcoder_;
  LogFilter logs_;  // Before the code page is told, since a log may hold any bytes.
  document::CodePageDecoder code_page_;
  std::string text_;
  std::size_t lines_before_ = 0;
  std::size_t bytes_read_ = 0;
  bool at_end_ = false;
};

}  // namespace fairfill::importer
