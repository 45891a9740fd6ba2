#include "client/replay/trace/gzip.h"

#define ZLIB_CONST
#include <zlib.h>

#include <array>

#include "absl/cleanup/cleanup.h"
#include "base/errors.h"

namespace fairfill::replay {

bool IsGzip(std::string_view bytes) { return bytes.starts_with("\x1F\x8B"); }

absl::StatusOr<std::string> Gunzip(std::string_view bytes, std::string_view file_name,
                                   std::size_t max_bytes) {
  constexpr int kExpectGzipHeader = 16;
  z_stream stream = {};
  FAIRFILL_CHECK(inflateInit2(&stream, MAX_WBITS + kExpectGzipHeader) == Z_OK);
  const absl::Cleanup closer = [&stream] { inflateEnd(&stream); };
  stream.next_in = reinterpret_cast<const Bytef*>(bytes.data());
  stream.avail_in = bytes.size();

  std::string unpacked;
  std::array<char, 1 << 16> block;
  for (;;) {
    stream.next_out = reinterpret_cast<Bytef*>(block.data());
    stream.avail_out = block.size();
    const int result = inflate(&stream, Z_NO_FLUSH);
    if (result == Z_BUF_ERROR) return InvalidField(file_name, "", "the gzip file is cut short");
    if (result != Z_OK && result != Z_STREAM_END) {
      return InvalidField(file_name, "", "the gzip file is damaged");
    }
    const std::size_t count = block.size() - stream.avail_out;
    if (unpacked.size() + count > max_bytes) {
      return OverLimit(file_name, max_bytes, "bytes when unpacked");
    }
    unpacked.append(block.data(), count);
    if (result != Z_STREAM_END) continue;
    // Like gzip itself, this allows the zeros with which archives pad a file.
    const std::string_view rest = bytes.substr(bytes.size() - stream.avail_in);
    if (rest.find_first_not_of('\0') == std::string_view::npos) return unpacked;
    inflateReset(&stream);
  }
}

}  // namespace fairfill::replay
