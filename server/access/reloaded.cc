#include "server/access/reloaded.h"

#include <array>
#include <cerrno>
#include <fstream>

namespace fairfill::server {

absl::StatusOr<std::vector<std::string>> ReadSmallFiles(const std::vector<std::string>& paths) {
  constexpr std::size_t kMostBytes = std::size_t{16} << 20U;
  std::vector<std::string> contents;
  for (const std::string& path : paths) {
    std::string& text = contents.emplace_back();
    if (path.empty()) continue;
    std::ifstream file(path, std::ios::binary);
    for (std::array<char, 4096> block = {}; file && text.size() <= kMostBytes;) {
      text.append(block.data(), file.read(block.data(), block.size()).gcount());
    }
    if (text.size() > kMostBytes) return OverLimit(path, kMostBytes, "bytes");
    if (!file.eof())
      return absl::NotFoundError(path + ": " + std::generic_category().message(errno));
  }
  return contents;
}

}  // namespace fairfill::server
