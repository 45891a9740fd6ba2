#include "server/store/store.h"

#include <zlib.h>

namespace fairfill::server {

std::uint32_t Checksum(std::string_view bytes) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

}  // namespace fairfill::server
