#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

namespace fairfill {

// Whether `text` is UTF-8 without characters that steer a terminal or reorder a line.
bool IsPlainText(std::string_view text);

// Users' text for a message: other bytes become \xNN, and what passes `max_bytes` becomes "...".
std::string Printable(std::string_view text, std::size_t max_bytes = 120);

// `; did you mean "x"?` for the choice nearest to a mistyped word, or nothing if none is near.
std::string DidYouMean(std::string_view word, std::span<const std::string> choices);

}  // namespace fairfill
