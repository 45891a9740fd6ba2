#include "scheduler_core/model/selector.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "base/text.h"
#include "scheduler_core/model/limits.h"

namespace fairfill {
namespace {

using Operator = Selector::Operator;
using Requirement = Selector::Requirement;

constexpr std::size_t kUsualRequirements = 2;

bool IsSpace(char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\n'; }

// Quotes, bars and ampersands end a word, so that other languages' syntax is an error rather
// than a value that matches nothing.
bool EndsWord(char c) {
  const bool is_alphanumeric = absl::ascii_isalnum(c);
  return !is_alphanumeric && (IsSpace(c) || absl::StrContains(",()=!<>\"'|&", c));
}

class Parser {
 public:
  explicit Parser(std::string_view text) : text_(text) {}

  absl::StatusOr<std::vector<Requirement>> ReadAll() {
    std::vector<Requirement> requirements;
    while (!AtEnd()) {
      if (!requirements.empty() && !Take(",")) return Expected("a comma");
      requirements.reserve(kUsualRequirements);
      FAIRFILL_RETURN_IF_ERROR(ReadRequirement(requirements.emplace_back()));
    }
    return requirements;
  }

 private:
  bool AtEnd() {
    while (position_ < text_.size() && IsSpace(text_[position_])) ++position_;
    return position_ == text_.size();
  }

  bool Take(std::string_view symbol) {
    if (AtEnd() || !text_.substr(position_).starts_with(symbol)) return false;
    position_ += symbol.size();
    return true;
  }

  std::string Word() {
    if (AtEnd()) return "";
    const std::string_view rest = text_.substr(position_);
    const std::string_view word = {rest.begin(), std::find_if(rest.begin(), rest.end(), EndsWord)};
    if (!IsPlainText(word)) return "";
    position_ += word.size();
    return std::string(word);
  }

  absl::Status Expected(const char* what) const {
    return Error(absl::StatusCode::kInvalidArgument, {"INVALID_SELECTOR", "", std::string(text_)},
                 absl::StrCat("expected ", what, " at character ", position_ + 1));
  }

  absl::Status ReadRequirement(Requirement& requirement) {
    const bool negated = Take("!");
    requirement.key = Word();
    if (requirement.key.empty()) return Expected("a label's key");
    requirement.op = negated ? Operator::kAbsent : Operator::kExists;
    if (negated || AtEnd() || text_[position_] == ',') return absl::OkStatus();
    return ReadComparison(requirement);
  }

  absl::Status ReadComparison(Requirement& requirement) {
    if (const bool differs = Take("!="); differs || Take("==") || Take("=")) {
      requirement.op = differs ? Operator::kNotIn : Operator::kIn;
      requirement.values.push_back(Word());
      return absl::OkStatus();
    }
    if (const bool greater = Take(">"); greater || Take("<")) {
      requirement.op = greater ? Operator::kGreater : Operator::kLess;
      return absl::SimpleAtoi(Word(), &requirement.bound) ? absl::OkStatus()
                                                          : Expected("a whole number");
    }
    const std::size_t start = position_;
    const std::string word = Word();
    if (word != "in" && word != "notin") {
      position_ = start;
      return Expected("=, !=, in, notin, > or <");
    }
    requirement.op = word == "in" ? Operator::kIn : Operator::kNotIn;
    return ReadSet(requirement.values);
  }

  absl::Status ReadSet(Selector::Values& values) {
    if (!Take("(")) return Expected("(");
    do {
      values.push_back(Word());
    } while (Take(","));
    std::sort(values.begin(), values.end());
    return Take(")") ? absl::OkStatus() : Expected("a comma or )");
  }

  std::string_view text_;
  std::size_t position_ = 0;
};

}  // namespace

bool Selector::Requirement::Holds(const std::string* value) const {
  if (value == nullptr) return op == Operator::kAbsent || op == Operator::kNotIn;
  std::int64_t number = 0;
  switch (op) {
    case Operator::kExists:
      return true;
    case Operator::kAbsent:
      return false;
    case Operator::kIn:
      return std::binary_search(values.begin(), values.end(), *value);
    case Operator::kNotIn:
      return !std::binary_search(values.begin(), values.end(), *value);
    case Operator::kGreater:
      return absl::SimpleAtoi(*value, &number) && number > bound;
    case Operator::kLess:
      return absl::SimpleAtoi(*value, &number) && number < bound;
  }
  return false;
}

absl::StatusOr<Selector> Selector::Parse(std::string_view text) {
  if (text.size() > limits::kSelectorBytes) return OverLimit("", limits::kSelectorBytes, "bytes");
  return ParseAnyLength(text);
}

absl::StatusOr<Selector> Selector::ParseAnyLength(std::string_view text) {
  Selector selector;
  FAIRFILL_ASSIGN_OR_RETURN(selector.requirements_, Parser(text).ReadAll());
  return selector;
}

bool Selector::Matches(const Labels& labels) const {
  return std::all_of(requirements_.begin(), requirements_.end(),
                     [&](const Requirement& requirement) {
                       const auto label = labels.find(requirement.key);
                       return requirement.Holds(label == labels.end() ? nullptr : &label->second);
                     });
}

}  // namespace fairfill
