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

  absl::StatusOr<Selector> ReadAll() {
    std::vector<Requirement> requirements;
    std::vector<Selector::Choice> choices;
    for (bool is_first = true; !AtEnd(); is_first = false) {
      if (!is_first && !Take(",")) return Expected("a comma");
      requirements.reserve(kUsualRequirements);
      FAIRFILL_RETURN_IF_ERROR(Take("(") ? ReadChoice(choices.emplace_back())
                                         : ReadRequirement(requirements.emplace_back()));
    }
    return Selector(std::move(requirements), std::move(choices));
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

  absl::Status ReadChoice(Selector::Choice& choice) {
    do {
      if (++alternatives_ > limits::kSelectorAlternatives)
        return OverLimit("", limits::kSelectorAlternatives, "alternatives");
      std::vector<Requirement> requirements;
      do {
        FAIRFILL_RETURN_IF_ERROR(ReadRequirement(requirements.emplace_back()));
      } while (Take(","));
      choice.emplace_back(std::move(requirements), std::vector<Selector::Choice>());
    } while (Take("|"));
    return Take(")") ? absl::OkStatus() : Expected("a comma, | or )");
  }

  absl::Status ReadRequirement(Requirement& requirement) {
    const bool negated = Take("!");
    requirement.key = Word();
    if (requirement.key.empty()) return Expected("a label's key");
    requirement.must_be_absent = negated;
    requirement.must_be_present = !negated;
    if (negated || AtEnd() || absl::StrContains(alternatives_ > 0 ? ",|)" : ",", text_[position_]))
      return absl::OkStatus();
    return ReadComparison(requirement);
  }

  absl::Status ReadComparison(Requirement& requirement) {
    if (const bool differs = Take("!="); differs || Take("==") || Take("=")) {
      ValuesToFill(requirement, differs).push_back(Word());
      return absl::OkStatus();
    }
    if (const bool greater = Take(">"); greater || Take("<")) {
      std::int64_t& bound = (greater ? requirement.above : requirement.below).emplace();
      return absl::SimpleAtoi(Word(), &bound) ? absl::OkStatus() : Expected("a whole number");
    }
    const std::size_t start = position_;
    const std::string word = Word();
    if (word != "in" && word != "notin") {
      position_ = start;
      return Expected("=, !=, in, notin, > or <");
    }
    return ReadSet(ValuesToFill(requirement, word == "notin"));
  }

  // As in Kubernetes, a server without the key passes != and notin.
  static Selector::Values& ValuesToFill(Requirement& requirement, bool are_denied) {
    requirement.must_be_present = !are_denied;
    return are_denied ? requirement.denied : requirement.allowed.emplace();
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
  std::size_t alternatives_ = 0;
};

bool Lists(const Selector::Values& values, const std::string& value) {
  return std::binary_search(values.begin(), values.end(), value);
}

// It leaves `denied` unsorted.
void Merge(Requirement other, Requirement& into) {
  into.must_be_present |= other.must_be_present;
  into.must_be_absent |= other.must_be_absent;
  if (into.allowed && other.allowed) {
    const auto is_left_out = [&](const std::string& value) { return !Lists(*into.allowed, value); };
    other.allowed->erase(std::remove_if(other.allowed->begin(), other.allowed->end(), is_left_out),
                         other.allowed->end());
  }
  if (other.allowed) into.allowed = std::move(other.allowed);
  into.denied.insert(into.denied.end(), other.denied.begin(), other.denied.end());
  if (other.above) into.above = std::max(*other.above, into.above.value_or(*other.above));
  if (other.below) into.below = std::min(*other.below, into.below.value_or(*other.below));
}

std::vector<Requirement> MergedByKey(std::vector<Requirement> requirements) {
  if (requirements.size() <= 1) return requirements;
  std::ranges::sort(requirements, {}, &Requirement::key);
  std::vector<Requirement> merged;
  for (Requirement& requirement : requirements) {
    if (!merged.empty() && merged.back().key == requirement.key) {
      Merge(std::move(requirement), merged.back());
    } else {
      merged.push_back(std::move(requirement));
    }
  }
  for (Requirement& requirement : merged) std::ranges::sort(requirement.denied);
  return merged;
}

}  // namespace

bool Selector::Requirement::Accepts(const std::string& value) const {
  if (must_be_absent || (allowed && !Lists(*allowed, value)) || Lists(denied, value)) return false;
  if (!above && !below) return true;
  std::int64_t number = 0;
  return absl::SimpleAtoi(value, &number) && (!above || number > *above) &&
         (!below || number < *below);
}

absl::StatusOr<Selector> Selector::Parse(std::string_view text) {
  if (text.size() > limits::kSelectorBytes) return OverLimit("", limits::kSelectorBytes, "bytes");
  return ParseAnyLength(text);
}

absl::StatusOr<Selector> Selector::ParseAnyLength(std::string_view text) {
  return Parser(text).ReadAll();
}

Selector::Selector(std::vector<Requirement> requirements, std::vector<Choice> choices)
    : choices_(std::move(choices)),
      requirements_(MergedByKey(std::move(requirements))),
      required_keys_(std::ranges::count(requirements_, true, &Requirement::must_be_present)) {}

bool Selector::Matches(const Labels& labels) const {
  const auto is_met = [&](const Selector& each) { return each.MeetsRequirements(labels); };
  return is_met(*this) && std::ranges::all_of(choices_, [&](const Choice& choice) {
           return std::ranges::any_of(choice, is_met);
         });
}

bool Selector::MeetsRequirements(const Labels& labels) const {
  if (requirements_.size() <= labels.size()) {
    return std::ranges::all_of(requirements_, [&](const Requirement& requirement) {
      const auto label = labels.find(requirement.key);
      return label == labels.end() ? !requirement.must_be_present
                                   : requirement.Accepts(label->second);
    });
  }
  std::size_t required_found = 0;
  for (const auto& [key, value] : labels) {
    const auto requirement = std::ranges::lower_bound(requirements_, key, {}, &Requirement::key);
    if (requirement == requirements_.end() || requirement->key != key) continue;
    if (!requirement->Accepts(value)) return false;
    if (requirement->must_be_present) ++required_found;
  }
  return required_found == required_keys_;
}

}  // namespace fairfill
