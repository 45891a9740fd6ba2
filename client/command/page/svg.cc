#include "client/command/page/svg.h"

#include "absl/strings/str_format.h"
#include "base/text.h"
#include "client/command/page/html.h"

namespace fairfill::cli::svg {
namespace {

constexpr int kKeysInRow = 4;
constexpr int kKeyRowHeight = 16;

}  // namespace

void Begin(std::ostream& out, const std::string& title, int height) {
  constexpr std::size_t kLongestTitle = 56;
  out << absl::StreamFormat(
      "<svg xmlns='http://www.w3.org/2000/svg' role='img' width='%1$d' height='%2$d' "
      "viewBox='0 0 %1$d %2$d' font-family='system-ui,sans-serif' font-size='12' fill='#1f2933'>\n"
      "<title>%3$s</title>\n",
      kWidth, height, EscapeMarkup(title));
  Rect(out, 0, 0, kWidth, height, "#fff");
  Text(out, 12, 24, Printable(title, kLongestTitle), "font-size='14' font-weight='600'");
}

void End(std::ostream& out) { out << "</svg>\n"; }

void Text(std::ostream& out, double x, double y, const std::string& text, const char* style) {
  out << absl::StrFormat("<text x='%.1f' y='%.1f' %s>%s</text>\n", x, y, style, EscapeMarkup(text));
}

void Rect(std::ostream& out, double x, double y, double width, double height, const char* fill) {
  out << absl::StrFormat("<rect x='%.1f' y='%.1f' width='%.1f' height='%.1f' fill='%s'/>\n", x, y,
                         width, height, fill);
}

void Key(std::ostream& out, std::size_t index, const std::string& name) {
  constexpr std::size_t kLongestName = 17;
  const int x = 12 + 126 * static_cast<int>(index % kKeysInRow);
  const int y = 35 + kKeyRowHeight * static_cast<int>(index / kKeysInRow);
  Rect(out, x, y, 10, 10, kColours.at(index));
  Text(out, x + 15, y + 9, Printable(name, kLongestName), "font-size='11'");
}

int ExtraLegendHeight(std::size_t keys) {
  return keys == 0 ? 0 : kKeyRowHeight * static_cast<int>((keys - 1) / kKeysInRow);
}

}  // namespace fairfill::cli::svg
