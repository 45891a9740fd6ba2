#pragma once

#include <string_view>
#include <vector>

namespace fairfill::server {

struct PageFile {
  std::string_view name;
  std::string_view bytes;
};

// The files of page/, and the chart library. cmake/EmbedPage.cmake writes the definition.
std::vector<PageFile> PageFiles();

}  // namespace fairfill::server
