#pragma once

#include <ostream>
#include <string>
#include <vector>

// Parts of a page that loads nothing and runs nothing. All text is escaped here.
namespace fairfill::cli {

// Users' text, made safe inside an element of HTML or XML.
std::string EscapeMarkup(const std::string& text);

void BeginPage(std::ostream& out, const std::string& title);
void EndPage(std::ostream& out);

void WriteHeading(std::ostream& out, const std::string& text);
void WriteParagraphs(std::ostream& out, const std::vector<std::string>& lines);
void WriteTable(std::ostream& out, const std::vector<std::string>& headings,
                const std::vector<std::vector<std::string>>& rows);

// Side by side, as far as the window lets them.
template <typename Chart>
void WriteCharts(std::ostream& out, const std::vector<Chart>& charts) {
  out << "<div class=\"charts\">\n";
  for (const Chart& chart : charts) WriteSvg(out, chart);
  out << "</div>\n";
}

}  // namespace fairfill::cli
