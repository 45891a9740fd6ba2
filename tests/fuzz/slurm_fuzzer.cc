// Libraries: fairfill_import

#include "tests/fuzz/import_checks.h"

int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  fairfill::test::CheckImport(fairfill::test::AsText(data, size),
                              {.format = fairfill::importer::Format::kSlurm});
  return 0;
}
