#pragma once

#include <string>
#include <string_view>

#include "fairfill/quantity.h"

namespace fairfill {

// A quantity as a cluster file shows it: as FormatQuantity does, but with a decimal suffix where
// that shortens a long number, so "4608G" and not "4500000000Ki". The API has binary ones only.
std::string QuantityText(std::string_view resource, Milli amount);

}  // namespace fairfill
