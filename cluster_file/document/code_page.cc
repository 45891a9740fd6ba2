#include "cluster_file/document/code_page.h"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <utility>

#include "absl/strings/ascii.h"
#include "base/errors.h"
#include "base/text.h"

namespace fairfill::document {
namespace {

constexpr const char* kAssumedEncoding = "Windows-1252";
constexpr std::size_t kLongestSequence = 4;

// Null if there is no such encoding. "latin-1" and "mac_cyrillic" are known without the mark.
iconv_t OpenConverter(std::string name) {
  // After a slash come iconv's own options, one of which drops what it cannot read.
  if (name.find('/') != std::string::npos) return nullptr;
  for (int attempt = 0; attempt < 2 && !name.empty(); ++attempt) {
    iconv_t converter = iconv_open("UTF-8", name.c_str());
    if (reinterpret_cast<std::intptr_t>(converter) != -1) return converter;
    std::erase_if(name, [](char c) { return !absl::ascii_isalnum(c); });
  }
  return nullptr;
}

bool IsAsciiByte(char byte) { return static_cast<unsigned char>(byte) < 0x80; }

// The length of the UTF-8 sequence that begins `bytes` with a byte above ASCII, or 0.
std::size_t SequenceLength(std::string_view bytes) {
  const auto lead = static_cast<unsigned char>(bytes[0]);
  const std::size_t length = lead < 0xE0 ? 2 : (lead < 0xF0 ? 3 : 4);
  if (lead < 0xC2 || lead > 0xF4 || bytes.size() < length) return 0;
  const auto continues = [](char byte) { return (static_cast<unsigned char>(byte) >> 6U) == 2; };
  return std::all_of(bytes.begin() + 1, bytes.begin() + length, continues) ? length : 0;
}

struct Census {
  std::size_t sequences = 0;
  std::size_t stray_bytes = 0;
};

Census CountSequences(std::string_view bytes, bool last) {
  Census census;
  while (bytes.size() >= (last ? 1 : kLongestSequence)) {
    std::size_t length = 1;
    if (!IsAsciiByte(bytes[0])) {
      length = SequenceLength(bytes);
      ++(length == 0 ? census.stray_bytes : census.sequences);
    }
    bytes.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return census;
}

}  // namespace

absl::Status CheckEncodingName(const std::string& name) {
  iconv_t converter = OpenConverter(name);
  if (converter == nullptr) {
    return InvalidField("", name, "expected such as windows-1250 or sjis; `iconv -l` lists all");
  }
  iconv_close(converter);
  return absl::OkStatus();
}

CodePageDecoder::CodePageDecoder(Decoding decoding, std::string_view file_name)
    : decoding_(std::move(decoding)),
      file_name_(Printable(file_name)),
      decided_(decoding_.encoding.empty() && !decoding_.warn) {}

std::optional<ParseError> CodePageDecoder::Append(std::string_view block, bool last,
                                                  std::string& text) {
  if (unread_.empty() &&
      (decided_ ? !converter_ : std::all_of(block.begin(), block.end(), IsAsciiByte))) {
    text += block;
    return std::nullopt;
  }
  unread_ += block;
  if (!decided_) {
    if (std::optional<ParseError> problem = Decide(last)) return problem;
  }
  if (converter_) return Convert(last, text);
  // While undecided, all is ASCII but what may begin a character at the very end.
  const auto end =
      decided_ ? unread_.end() : std::find_if_not(unread_.begin(), unread_.end(), IsAsciiByte);
  text.append(unread_.begin(), end);
  unread_.erase(unread_.begin(), end);
  return std::nullopt;
}

std::optional<ParseError> CodePageDecoder::Decide(bool last) {
  const Census census = CountSequences(unread_, last);
  decided_ = census.sequences + census.stray_bytes > 0;
  const bool binary = unread_.find('\0') != std::string::npos;
  if (census.stray_bytes == 0 || binary || unread_.starts_with("\uFEFF")) return std::nullopt;
  const bool assumed = decoding_.encoding.empty();
  // Legacy text holds a sequence of UTF-8 only by rare chance.
  if (assumed && census.sequences > 0) {
    decoding_.warn(file_name_ +
                   " is only partly UTF-8, and is read as that; if it is in another encoding, "
                   "such as Windows-1252, name that with --encoding");
    return std::nullopt;
  }
  if (assumed) {
    decoding_.encoding = kAssumedEncoding;
    decoding_.warn(file_name_ + " is not UTF-8, and is read as " + kAssumedEncoding +
                   "; if letters come out wrong, name another encoding with --encoding");
  }
  converter_.reset(OpenConverter(decoding_.encoding));
  if (converter_) return std::nullopt;
  return MakeParseError(1, kEncodingError, "this system cannot read the encoding",
                        decoding_.encoding);
}

std::optional<ParseError> CodePageDecoder::Convert(bool last, std::string& text) {
  char* input = unread_.data();
  std::size_t input_left = unread_.size();
  std::array<char, 16'384> buffer;
  int error = 0;
  // With no input, iconv gives up a letter that it has kept back for an accent.
  const auto convert = [&](char** from) {
    char* output = buffer.data();
    std::size_t room = buffer.size();
    const std::size_t result = iconv(converter_.get(), from, &input_left, &output, &room);
    error = result == static_cast<std::size_t>(-1) ? errno : 0;
    text.append(buffer.data(), output);
  };
  do convert(&input);
  while (error == E2BIG);
  if (error == 0 && last) convert(nullptr);
  unread_.erase(0, input - unread_.data());
  if (error == 0 || (error == EINVAL && !last)) return std::nullopt;
  return MakeParseError(LineAt(text, text.size()), kEncodingError,
                        "neither UTF-8 nor " + Printable(decoding_.encoding) +
                            "; save the file as UTF-8, or name its encoding with --encoding");
}

}  // namespace fairfill::document
