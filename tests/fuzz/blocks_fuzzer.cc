// Libraries: fairfill_import

// The stages that take a file block by block must not care where the blocks end.

#include <string>

#include "client/import/kubernetes/log_filter.h"
#include "cluster_file/document/code_page.h"
#include "tests/fuzz/fuzzer.h"

namespace fairfill::test {
namespace {

std::string WithoutLogs(std::string_view bytes, std::size_t block) {
  importer::LogFilter filter;
  std::string text;
  for (std::size_t start = 0; start < bytes.size(); start += block) {
    text += filter.Filter(bytes.substr(start, block), false);
  }
  return text + filter.Filter("", true);
}

// As far as it is Shift JIS, whose characters have one byte or two.
std::string Decoded(std::string_view bytes, std::size_t block) {
  document::CodePageDecoder decoder({.encoding = "sjis"}, "f");
  std::string text;
  FAIRFILL_CHECK(!decoder.Append("\x83\x41 is no UTF-8", false, text));
  for (std::size_t start = 0; start < bytes.size(); start += block) {
    if (const auto problem = decoder.Append(bytes.substr(start, block), false, text)) {
      CheckRefusal(problem->status);
      return text + " refused";
    }
  }
  return decoder.Append("", true, text) ? text + " refused" : text;
}

}  // namespace
}  // namespace fairfill::test

int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  namespace test = fairfill::test;
  const std::string_view bytes = test::AsText(data, size);
  FAIRFILL_CHECK(test::WithoutLogs(bytes, 7) == test::WithoutLogs(bytes, size + 1));
  FAIRFILL_CHECK(test::Decoded(bytes, 7) == test::Decoded(bytes, size + 1));
  return 0;
}
