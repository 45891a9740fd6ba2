#include "client/command/page/html.h"

#include "absl/strings/str_replace.h"
#include "base/text.h"

namespace fairfill::cli {
namespace {

constexpr const char* kHead = R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
body { margin: 0 auto; padding: 16px 20px 40px; max-width: 1080px; background: #fff;
       color: #1f2933; font: 15px/1.5 system-ui, sans-serif; }
h2 { margin: 32px 0 8px; font-size: 17px; }
p { margin: 2px 0; color: #52606d; overflow-wrap: anywhere; }
.charts { display: grid; gap: 16px; margin: 20px 0;
          grid-template-columns: repeat(auto-fill, minmax(min(100%, 420px), 1fr)); }
svg { width: 100%; height: auto; box-sizing: border-box; border: 1px solid #d9dee3;
      border-radius: 6px; }
.sheet { margin-top: 8px; overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: 13px;
        font-variant-numeric: tabular-nums; }
th, td { padding: 4px 4px 4px 12px; text-align: right; white-space: nowrap; }
th { border-bottom: 1px solid #9aa5b1; white-space: normal; vertical-align: bottom; }
th:first-child, td:first-child { text-align: left; }
.margin { padding: 0; text-align: left; font-size: 11px; color: #52606d; }
tr:nth-child(even) { background: #f4f6f8; }
</style>
)";

void WriteTableRow(std::ostream& out, const char* tag, const std::vector<std::string>& cells) {
  out << "<tr>";
  for (const std::string& cell : cells) {
    const bool is_margin = cell.empty() || cell.starts_with("±");
    out << '<' << tag << (is_margin ? " class=\"margin\">" : ">") << EscapeMarkup(cell) << "</"
        << tag << '>';
  }
  out << "</tr>\n";
}

}  // namespace

std::string EscapeMarkup(const std::string& text) {
  return absl::StrReplaceAll(Printable(text, std::string::npos),
                             {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}});
}

void BeginPage(std::ostream& out, const std::string& title) {
  out << kHead << "<title>fairfill: " << EscapeMarkup(title) << "</title>\n<h1>"
      << EscapeMarkup(title) << "</h1>\n";
}

void EndPage(std::ostream& out) { out << "</html>\n"; }

void WriteHeading(std::ostream& out, const std::string& text) {
  out << "<h2>" << EscapeMarkup(text) << "</h2>\n";
}

void WriteParagraphs(std::ostream& out, const std::vector<std::string>& lines) {
  for (const std::string& line : lines) out << "<p>" << EscapeMarkup(line) << "</p>\n";
}

void WriteTable(std::ostream& out, const std::vector<std::string>& headings,
                const std::vector<std::vector<std::string>>& rows) {
  out << "<div class=\"sheet\"><table>\n";
  WriteTableRow(out, "th", headings);
  for (const std::vector<std::string>& row : rows) WriteTableRow(out, "td", row);
  out << "</table></div>\n";
}

}  // namespace fairfill::cli
