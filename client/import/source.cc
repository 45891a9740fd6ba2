#include "client/import/source.h"

#include <array>
#include <cerrno>

#include "base/errors.h"
#include "cluster_file/document/document.h"

namespace fairfill::importer {

absl::Status Source::ReadMore() {
  constexpr std::size_t kMostGibibytes = 4;  // So that a line's number fits 32 bits.
  std::array<char, 65'536> block;
  const std::size_t count = std::fread(block.data(), 1, block.size(), stream_);
  if (std::ferror(stream_) != 0) return document::Unreadable(name_, errno);
  at_end_ = count < block.size();
  bytes_read_ += count;
  if (on_read_) on_read_(count);
  std::string narrow;
  const auto broken = transcoder_.Append({block.data(), count}, at_end_, narrow);
  const bool last = at_end_ || broken;
  std::optional<document::ParseError> problem =
      code_page_.Append(logs_.Filter(narrow, last), last, text_);
  if (broken) problem = {document::LineAt(text_, text_.size()), broken->status};
  if (problem) return document::AtLine(name_, lines_before_ + problem->line, problem->status);
  absl::Status status;
  if (bytes_read_ > kMostGibibytes << 30U) {
    status = OverLimit("", kMostGibibytes, "GiB in one file");
  } else if (text_.size() > document::kMaxBytes) {
    status = OverLimit("", document::kMaxBytes >> 20U, "MiB in one object, Mesos reply or CSV");
  }
  return document::AtLine(name_, lines_before_ + 1, status);
}

void Source::Drop(std::size_t bytes, std::string_view opener) {
  lines_before_ += document::LineAt(text_, bytes) - document::LineAt(opener, opener.size());
  text_.replace(0, bytes, opener);
}

}  // namespace fairfill::importer
