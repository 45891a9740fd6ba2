// An input is two selectors, split at its first semicolon.

#include <string>
#include <vector>

#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/selector.h"
#include "tests/fuzz/fuzzer.h"

namespace fairfill::test {
namespace {

const std::vector<Labels>& Samples() {
  static const std::vector<Labels> kSamples = {
      {}, {{"a", ""}}, {{"a", "x"}}, {{"a", "1"}, {"b", "y"}}, {{"a", "-7"}, {"b", "x"}}};
  return kSamples;
}

bool IsBlank(std::string_view text) { return text.find_first_not_of(" \t\r\n") == text.npos; }

// White space around a symbol means nothing.
void CheckSpacing(std::string_view text, const Selector& selector) {
  std::string spaced;
  for (const char c : text) {
    spaced += c == ',' || c == '(' || c == ')' ? std::string{' ', c, '\t'} : std::string{c};
  }
  const Selector same = Selector::Parse(spaced).value();
  for (const Labels& labels : Samples()) {
    FAIRFILL_CHECK(same.Matches(labels) == selector.Matches(labels));
  }
}

void CheckPair(std::string_view left_text, std::string_view right_text) {
  const absl::StatusOr<Selector> left = Selector::Parse(left_text);
  const absl::StatusOr<Selector> right = Selector::Parse(right_text);
  if (!left.ok()) return CheckRefusal(left.status());
  if (!right.ok()) return CheckRefusal(right.status());
  if (3 * (left_text.size() + right_text.size()) > limits::kSelectorBytes) return;
  CheckSpacing(left_text, *left);
  if (IsBlank(left_text) || IsBlank(right_text)) return;

  // A comma means "and".
  const Selector both =
      Selector::Parse(std::string(left_text) + "," + std::string(right_text)).value();
  for (const Labels& labels : Samples()) {
    FAIRFILL_CHECK(both.Matches(labels) == (left->Matches(labels) && right->Matches(labels)));
  }
}

}  // namespace
}  // namespace fairfill::test

int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view text = fairfill::test::AsText(data, size);
  const std::size_t split = text.find(';');
  fairfill::test::CheckPair(text.substr(0, split),
                            split == text.npos ? "" : text.substr(split + 1));
  return 0;
}
