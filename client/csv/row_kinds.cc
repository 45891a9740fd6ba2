#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "base/word_list.h"
#include "client/csv/csv.h"
#include "client/csv/records.h"

namespace fairfill::csv {
namespace {

bool IsWordForTotal(const std::string& word) {
  constexpr std::string_view kWords =
      "total totals subtotal subtotals sub-total grand_total grand-total grandtotal sum "
      "overall average avg mean median gesamt gesamtergebnis summe totale totales totaal totalt "
      "totaux somme suma "
      "summa razem celkem Итого ИТОГО Всего 合计 总计 合計 総計 합계 Σ";
  return IsOneOf(word, kWords);
}

}  // namespace

std::string_view Row::FirstText() const {
  const auto filled = [](const std::string& cell) { return !cell.empty(); };
  return Text(std::find_if(cells_.begin(), cells_.end(), filled) - cells_.begin());
}

bool IsTotalLabel(std::string_view text) {
  // Dashes and points part no words, since "total-1" and "sum.example.org" are hosts.
  const std::vector<std::string> words =
      absl::StrSplit(absl::AsciiStrToLower(WithPlainSpaces(text)), absl::ByAnyChar(" \t\n:()=*"),
                     absl::SkipEmpty());
  if (words.empty()) return false;
  const bool counts_all =
      words.size() > 1 && words[0] == "all" && IsOneOf(words.back(), "hosts nodes servers jobs");
  return counts_all || IsWordForTotal(words[0]) ||
         std::find(words.begin(), words.end(), "total") != words.end() ||
         IsOneOf(words.back(), "totals subtotal");
}

bool IsCommentedOut(std::string_view first_cell) {
  if (first_cell.starts_with("//") || first_cell.starts_with(';')) return true;
  // "#7" is a row's number, or a name.
  return first_cell.starts_with('#') &&
         (first_cell.size() == 1 ||
          first_cell.find_first_not_of("0123456789", 1) != std::string::npos);
}

}  // namespace fairfill::csv
