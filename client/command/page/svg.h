#pragma once

#include <array>
#include <ostream>
#include <string>

// What the charts are drawn with. Lengths are in pixels.
namespace fairfill::cli::svg {

inline constexpr int kWidth = 520;

// Neighbours are distinct without colour vision too.
inline constexpr std::array kColours = {"#2f6db5", "#e59433", "#009e73", "#cc79a7",
                                        "#56b4e9", "#b84a00", "#d9c82e", "#8a949e"};

// A whole document, which may also stand inside a page.
void Begin(std::ostream& out, const std::string& title, int height);
void End(std::ostream& out);

void Text(std::ostream& out, double x, double y, const std::string& text, const char* style);
void Rect(std::ostream& out, double x, double y, double width, double height, const char* fill);

// The key of the series of that index in the legend below the title.
void Key(std::ostream& out, std::size_t index, const std::string& name);
// How much taller than one row a legend is.
int ExtraLegendHeight(std::size_t keys);

}  // namespace fairfill::cli::svg
