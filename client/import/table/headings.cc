// People name a column of amounts with a resource, perhaps a unit, and words that add nothing, such
// as "total" or "number of", in any order and with or without spaces. A heading is split into words
// of that vocabulary, and is an amount only if nothing is left over.
#include "client/import/table/headings.h"

#include <algorithm>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "base/word_list.h"

namespace fairfill::importer {
namespace {

std::optional<std::string> ResourceOfWord(const std::string& word) {
  if (IsOneOf(word,
              "cpu cpus vcpu vcpus core cores vcores ncpu ncpus ncores nproc nprocs procs "
              "processors millicores")) {
    return "cpu";
  }
  if (IsOneOf(word, "memory mem ram dram arbeitsspeicher memoria memoire")) return "memory";
  if (IsOneOf(word, "gpu gpus ngpu ngpus")) return "gpu";
  if (word == "disk" || word == "storage") return word;
  return std::nullopt;
}

bool IsWordForAmount(const std::string& word) {
  return IsOneOf(word, "num number count cnt qty quantity amount of total tot cards");
}

bool IsWordForOne(const std::string& word) {
  return IsOneOf(word, "node server host machine instance vm task pod each");
}

bool IsFillerWord(const std::string& word) {
  return IsWordForAmount(word) || IsWordForOne(word) ||
         IsOneOf(word,
                 "per in no nr nb size capacity installed physical logical phys system main real "
                 "space allocatable request requests requested card");
}

// Adds the words that `letters` is made of, as "totalmemorygb" is of three. False if it is not.
bool AddKnownWords(const std::string& letters, std::vector<std::string>& words) {
  constexpr std::size_t kLongestWord = 16;
  for (std::size_t length = std::min(letters.size(), kLongestWord); length > 1; --length) {
    const std::string word = letters.substr(0, length);
    if (!ResourceOfWord(word) && !IsFillerWord(word) && !SuffixOfUnit(word)) continue;
    words.push_back(word);
    if (length == letters.size() || AddKnownWords(letters.substr(length), words)) return true;
    words.pop_back();
  }
  return false;
}

std::vector<std::string> TokensOf(std::string_view heading) {
  return absl::StrSplit(
      absl::StrReplaceAll(std::string(heading), {{"/", " per "}, {"#", " num "}, {"\u00A0", " "}}),
      absl::ByAnyChar(" \t\n_-.,:*()[]"), absl::SkipEmpty());
}

std::optional<std::vector<std::string>> WordsOf(std::string_view heading) {
  constexpr std::size_t kLongestHeading = 64;
  constexpr std::size_t kLongestToken = 24;
  if (heading.size() > kLongestHeading) return std::nullopt;
  std::vector<std::string> words;
  for (const std::string& token : TokensOf(heading)) {
    if (token == "n" || token == "N") {
      words.emplace_back("num");
    } else if ((token == "b" || token == "B") && !words.empty() &&
               SuffixOfUnit(words.back() + "B")) {
      words.back() += 'B';  // As in "Gi B", which a change of case has made of "GiB".
    } else if (token.size() == 1 && SuffixOfUnit(token)) {
      words.push_back(token);  // "m" and "M" differ.
    } else if (token.size() > kLongestToken ||
               !AddKnownWords(absl::AsciiStrToLower(token), words)) {
      return std::nullopt;
    }
  }
  return words;
}

}  // namespace

std::optional<std::string> SuffixOfUnit(std::string_view unit) {
  const std::string word = absl::AsciiStrToLower(std::string(unit));
  if (IsOneOf(word, "b bytes cores count")) return "";
  if (unit == "m" || IsOneOf(word, "milli millis millicores")) return "m";
  if (word.empty() || std::string_view("kmgtp").find(word[0]) == std::string_view::npos) {
    return std::nullopt;
  }
  const std::string prefix(1, absl::ascii_toupper(word[0]));
  const std::string rest = word.substr(1);
  if (rest == "i" || rest == "ib" || IsOneOf(word, "kibibytes mebibytes gibibytes tebibytes")) {
    return prefix + "i";
  }
  // "Gb" may be gigabits.
  if (rest.empty() || (rest == "b" && unit != prefix + "b") || IsOneOf(rest, "byte bytes") ||
      IsOneOf(word, "kilobytes megabytes gigabytes terabytes")) {
    return prefix;
  }
  return std::nullopt;
}

std::optional<ResourceHeading> ReadResourceHeading(std::string_view heading) {
  const std::optional<std::vector<std::string>> words = WordsOf(heading);
  if (!words) return std::nullopt;
  ResourceHeading read;
  std::string before;
  bool counts = false;
  bool identifies = false;
  for (const std::string& word : *words) {
    if (const std::optional<std::string> resource = ResourceOfWord(word)) {
      // Not "Cores per CPU", "GPU memory" or "GPU cores", but "CPU cores".
      if (before == "per" || (!read.resource.empty() && read.resource != *resource)) {
        return std::nullopt;
      }
      read.resource = *resource;
      if (word == "millicores") read.unit = "m";
    } else if (!IsFillerWord(word)) {
      if (read.unit) return std::nullopt;
      read.unit = SuffixOfUnit(word);
    }
    read.says_total = read.says_total || word.starts_with("tot");
    read.says_each = read.says_each || IsWordForOne(word);
    counts = counts || IsWordForAmount(word);
    identifies = identifies || word == "card" || (!read.resource.empty() && word == "no");
    before = word;
  }
  // "GPU card" holds a model, and "CPU no." a serial number.
  if (read.resource.empty() || (identifies && !counts)) return std::nullopt;
  return read;
}

std::optional<std::string> ResourceMentionedIn(std::string_view heading) {
  std::optional<std::string> last;
  for (const std::string& token : TokensOf(heading)) {
    const std::string word = absl::AsciiStrToLower(token);
    if (auto resource = ResourceOfWord(word)) last = std::move(resource);
    if (word.find("mem") != std::string::npos) last = "memory";  // As in "FreeMem".
  }
  return last;
}

}  // namespace fairfill::importer
