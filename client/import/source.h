#pragma once

#include <cstddef>
#include <cstdio>
#include <string>
#include <utility>

#include "absl/status/status.h"
#include "cluster_file/document/encoding.h"

namespace fairfill::importer {

// A file as UTF-8, of which only a part is in memory.
class Source {
 public:
  Source(std::FILE* stream, std::string name) : stream_(stream), name_(std::move(name)) {}

  const std::string& name() const { return name_; }
  bool at_end() const { return at_end_; }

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
  document::Transcoder transcoder_;
  std::string text_;
  std::size_t lines_before_ = 0;
  std::size_t bytes_read_ = 0;
  bool at_end_ = false;
};

}  // namespace fairfill::importer
