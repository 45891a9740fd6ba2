#pragma once

#include <cstdint>
#include <string_view>

namespace fairfill {

// FNV-1a. Unlike the libraries' hashes, it is the same in every run and release.
inline std::uint64_t StableHash(std::string_view text) {
  std::uint64_t hash = 0xCBF29CE484222325;
  for (const char c : text) hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001B3;
  return hash;
}

}  // namespace fairfill
