// Libraries: fairfill_import

#include "tests/fuzz/import_checks.h"

int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view bytes = fairfill::test::AsText(data, size);
  // Whole, and cut wherever a long file could be.
  fairfill::test::CheckImport(bytes, {.chunk_bytes = size + 1});
  fairfill::test::CheckImport(bytes, {.as_is = true, .devices = true, .chunk_bytes = 1});
  return 0;
}
