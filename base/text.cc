#include "base/text.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"

namespace fairfill {
namespace {

bool SteersDisplay(char32_t c) {
  const bool control = c < 0x20 || (c >= 0x7F && c <= 0x9F);
  const bool separator_or_bidi = (c >= 0x2028 && c <= 0x202E) || (c >= 0x2066 && c <= 0x2069);
  return control || separator_or_bidi || c == 0xFEFF;
}

// The length of the first character, or 0 if it is malformed or steers the display.
std::size_t PlainCharacterBytes(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return SteersDisplay(lead) ? 0 : 1;
  if (lead < 0xC0 || lead >= 0xF8) return 0;
  const std::size_t length = lead < 0xE0 ? 2 : (lead < 0xF0 ? 3 : 4);
  if (text.size() < length) return 0;
  char32_t c = lead & (0xFFU >> (length + 1));
  for (std::size_t i = 1; i < length; ++i) {
    const auto byte = static_cast<unsigned char>(text[i]);
    if ((byte & 0xC0U) != 0x80) return 0;
    c = (c << 6U) | (byte & 0x3FU);
  }
  constexpr std::array<char32_t, 5> kLeastForLength = {0, 0, 0x80, 0x800, 0x10000};
  const bool valid = c >= kLeastForLength[length] && c <= 0x10FFFF && (c < 0xD800 || c > 0xDFFF);
  return valid && !SteersDisplay(c) ? length : 0;
}

std::size_t EditDistance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const bool same = absl::ascii_tolower(letter) == absl::ascii_tolower(b[j - 1]);
      const std::size_t best = std::min({row[j] + 1, row[j - 1] + 1, diagonal + (same ? 0 : 1)});
      diagonal = row[j];
      row[j] = best;
    }
  }
  return row.back();
}

bool IsPlainAscii(std::string_view text) {
  return std::all_of(text.begin(), text.end(), [](char c) { return c >= ' ' && c <= '~'; });
}

}  // namespace

bool IsPlainText(std::string_view text) {
  if (IsPlainAscii(text)) return true;
  while (!text.empty()) {
    const std::size_t length = PlainCharacterBytes(text);
    if (length == 0) return false;
    text.remove_prefix(length);
  }
  return true;
}

std::string Printable(std::string_view text, std::size_t max_bytes) {
  if (text.size() <= max_bytes && IsPlainAscii(text)) return std::string(text);
  std::string printable;
  while (!text.empty()) {
    if (printable.size() >= max_bytes) return printable + "...";
    const std::size_t length = PlainCharacterBytes(text);
    if (length == 0) {
      absl::StrAppend(&printable, "\\x",
                      absl::Hex(static_cast<unsigned char>(text[0]), absl::kZeroPad2));
    }
    printable += text.substr(0, length);
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return printable;
}

std::string DidYouMean(std::string_view word, std::span<const std::string> choices) {
  constexpr std::size_t kLongestWord = 64;
  if (word.size() > kLongestWord) return "";
  std::size_t nearest = std::max<std::size_t>(2, word.size() / 3) + 1;
  std::string suggestion;
  for (const std::string& choice : choices) {
    const std::size_t distance = EditDistance(word, choice);
    if (distance >= nearest) continue;
    nearest = distance;
    suggestion = absl::StrCat("; did you mean \"", choice, "\"?");
  }
  return suggestion;
}

}  // namespace fairfill
