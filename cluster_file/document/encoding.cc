#include "cluster_file/document/encoding.h"

#include <algorithm>
#include <utility>

#include "cluster_file/document/document.h"

namespace fairfill::document {
namespace {

using namespace std::string_view_literals;

// YAML 1.2's rule: without a mark the first character is ASCII, so its zero bytes tell.
Encoding Detect(std::string_view bytes) {
  if (bytes.size() < 2) return {};
  if (bytes.starts_with("\0\0"sv)) return {4, true};
  const bool big_endian = bytes[0] == '\0' || bytes.starts_with("\xFE\xFF");
  const bool little_endian = bytes[1] == '\0' || bytes.starts_with("\xFF\xFE");
  if (little_endian && bytes.substr(2).starts_with("\0\0"sv)) return {4, false};
  return big_endian || little_endian ? Encoding{2, big_endian} : Encoding{};
}

std::optional<char32_t> TakeUnit(std::string_view& bytes, Encoding encoding) {
  if (bytes.size() < encoding.unit_bytes) return std::nullopt;
  char32_t unit = 0;
  for (std::size_t i = 0; i < encoding.unit_bytes; ++i) {
    const char byte = bytes[encoding.big_endian ? i : encoding.unit_bytes - 1 - i];
    unit = unit << 8U | static_cast<unsigned char>(byte);
  }
  bytes.remove_prefix(encoding.unit_bytes);
  return unit;
}

std::optional<char32_t> TakeCharacter(std::string_view& bytes, Encoding encoding) {
  const std::optional<char32_t> first = TakeUnit(bytes, encoding);
  if (!first || *first > 0x10FFFF) return std::nullopt;
  if (*first < 0xD800 || *first > 0xDFFF) return first;
  const char32_t second = TakeUnit(bytes, encoding).value_or(0);
  if (*first >= 0xDC00 || second < 0xDC00 || second > 0xDFFF) return std::nullopt;
  return 0x10000 + ((*first - 0xD800) << 10U) + (second - 0xDC00);
}

void AppendUtf8(char32_t c, std::string& text) {
  if (c < 0x80) return text.push_back(static_cast<char>(c));
  unsigned trailing = c < 0x800 ? 1 : (c < 0x10000 ? 2 : 3);
  text += static_cast<char>(0xFF80U >> trailing | c >> (6 * trailing));
  while (trailing-- > 0) text += static_cast<char>(0x80U | (c >> (6 * trailing) & 0x3FU));
}

// Marks are dropped at the start of any line, since joining files leaves them there.
void NormalizeLines(std::string& text) {
  constexpr std::string_view kMark = "\xEF\xBB\xBF";
  constexpr char kDosEndOfFile = '\x1A';
  std::string_view rest = text;
  if (rest.ends_with(kDosEndOfFile)) rest.remove_suffix(1);
  std::size_t size = 0;
  while (!rest.empty()) {
    if ((size == 0 || text[size - 1] == '\n') && rest.starts_with(kMark)) {
      rest.remove_prefix(kMark.size());
      continue;
    }
    if (rest.starts_with("\r\n")) rest.remove_prefix(1);
    text[size++] = rest[0] == '\r' ? '\n' : rest[0];
    rest.remove_prefix(1);
  }
  text.resize(size);
}

}  // namespace

std::optional<ParseError> Transcoder::Append(std::string_view block, bool last, std::string& text) {
  constexpr std::size_t kLongestCharacter = 4;
  if (!encoding_) encoding_ = Detect(block);
  const Encoding encoding = *encoding_;
  if (encoding.unit_bytes == 1) {
    text += block;
    return std::nullopt;
  }
  std::string_view bytes = unread_ += block;
  while (bytes.size() >= (last ? 1 : kLongestCharacter)) {
    const std::optional<char32_t> character = TakeCharacter(bytes, encoding);
    if (!character) {
      return MakeParseError(LineAt(text, text.size()), kEncodingError,
                            "not valid UTF-" + std::to_string(8 * encoding.unit_bytes) +
                                ", though it begins so; save the file as UTF-8");
    }
    AppendUtf8(*character, text);
  }
  unread_.erase(0, unread_.size() - bytes.size());
  return std::nullopt;
}

std::optional<ParseError> Decode(std::string_view bytes, std::string& text) {
  text.clear();
  std::optional<ParseError> problem = Transcoder().Append(bytes, /*last=*/true, text);
  if (!problem) NormalizeLines(text);
  return problem;
}

absl::StatusOr<std::string> DecodeFile(std::string_view bytes, std::string_view file_name,
                                       const Decoding& decoding) {
  std::string text;
  std::optional<ParseError> problem = Transcoder().Append(bytes, /*last=*/true, text);
  if (!problem) {
    const std::string narrow = std::exchange(text, {});
    problem = CodePageDecoder(decoding, file_name).Append(narrow, /*last=*/true, text);
  }
  if (problem) return AtLine(file_name, problem->line, problem->status);
  NormalizeLines(text);
  return text;
}

}  // namespace fairfill::document
