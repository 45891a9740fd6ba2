#pragma once

#include <string_view>

namespace fairfill {

// The order in which people number things: "r2" comes before "r10". Texts that differ only in
// leading zeros go by their bytes, so no two tie.
bool PrecedesNaturally(std::string_view a, std::string_view b);

}  // namespace fairfill
