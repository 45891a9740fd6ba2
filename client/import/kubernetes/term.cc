#include "client/import/kubernetes/term.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/selector.h"

namespace fairfill::importer {
namespace {

constexpr const char* kNodeName = "";

std::string Listed(const std::set<std::string>& words) {
  std::string text;
  for (const std::string& word : words) text += word + ", ";
  return text.substr(0, text.size() - 2);
}

// Other characters could change what a selector says.
bool IsLabelWord(const std::string& word) {
  return std::all_of(word.begin(), word.end(), [](char c) {
    return absl::ascii_isalnum(c) || c == '-' || c == '_' || c == '.' || c == '/';
  });
}

std::string CheckedWord(const Field& field, std::string word) {
  if (!IsLabelWord(word)) {
    field.Exclude("a label's key and value may hold only letters, digits and - _ . /");
  }
  return word;
}

}  // namespace

std::set<std::string> Term::ValuesOf(const Field& expression) {
  std::set<std::string> values;
  for (const Field& value : expression["values"].Items()) values.insert(value.Text());
  if (values.empty()) expression["values"].Fail("is required");
  can_hold_ = can_hold_ && std::all_of(values.begin(), values.end(), IsLabelWord);
  return values;
}

std::int64_t Term::BoundOf(const Field& expression) {
  const std::vector<Field> values = expression["values"].Items();
  if (values.size() != 1) expression["values"].Fail("must hold one number");
  std::int64_t bound = 0;
  can_hold_ = can_hold_ && values.size() == 1 && absl::SimpleAtoi(values[0].Text(), &bound);
  return bound;
}

void Term::RequireLabels(const Field& labels) {
  for (const auto& [key, value] : labels.Entries()) {
    if (key.empty()) labels.Fail("a label needs a key");
    Allow(CheckedWord(value, key), {CheckedWord(value, value.Text())});
  }
}

void Term::RequireNames(const Field& match_fields) {
  for (const Field& expression : match_fields.Items()) {
    if (expression["key"].Text() != "metadata.name")
      expression["key"].Fail("must be metadata.name");
    const std::string comparison = expression["operator"].Text();
    if (comparison == "In") {
      Allow(kNodeName, ValuesOf(expression));
    } else if (comparison == "NotIn") {
      barred_names_.merge(ValuesOf(expression));
    } else {
      expression["operator"].Fail("must be In or NotIn");
    }
  }
}

bool Term::RequireExpressions(const Field& match_expressions) {
  bool complete = true;
  for (const Field& expression : match_expressions.Items()) {
    const std::string key = CheckedWord(expression["key"], expression["key"].RequiredText());
    const std::string comparison = expression["operator"].RequiredText();
    if (comparison == "In") {
      Allow(key, ValuesOf(expression));
    } else if (comparison == "NotIn") {
      others_.insert(absl::StrCat(key, " notin (", Listed(ValuesOf(expression)), ")"));
    } else if (comparison == "Exists" || comparison == "DoesNotExist") {
      others_.insert(comparison == "Exists" ? key : "!" + key);
    } else if (comparison == "Gt" || comparison == "Lt") {
      others_.insert(absl::StrCat(key, comparison == "Gt" ? ">" : "<", BoundOf(expression)));
    } else {
      complete = false;
    }
  }
  if (can_hold_) match_expressions.Require(Selector::Parse(Listed(others_)).status());
  return complete;
}

void Term::Allow(const std::string& key, std::set<std::string> values) {
  if (const auto before = allowed_.find(key); before != allowed_.end()) {
    std::erase_if(values,
                  [&](const std::string& value) { return !before->second.contains(value); });
  }
  allowed_[key] = std::move(values);
}

// Two terms make one if they differ only in the values that one key may have.
bool Term::Widen(const Term& other) {
  if (others_ != other.others_ || barred_names_ != other.barred_names_) return false;
  if (allowed_.size() != other.allowed_.size()) return false;
  const std::string* differing = nullptr;
  for (const auto& [key, values] : other.allowed_) {
    const auto ours = allowed_.find(key);
    if (ours == allowed_.end() || (differing != nullptr && ours->second != values)) return false;
    if (ours->second != values) differing = &key;
  }
  if (differing == nullptr) return true;
  for (const std::string& value : other.allowed_.at(*differing)) allowed_[*differing].insert(value);
  return true;
}

std::string Term::SelectorText() const {
  std::set<std::string> requirements = others_;
  for (const auto& [key, values] : allowed_) {
    if (key == kNodeName) continue;
    if (values.empty()) {
      requirements.insert({key, "!" + key});
    } else {
      requirements.insert(values.size() == 1 ? absl::StrCat(key, "=", Listed(values))
                                             : absl::StrCat(key, " in (", Listed(values), ")"));
    }
  }
  return Listed(requirements);
}

bool Term::WriteTo(Framework& framework) const {
  const auto names = allowed_.find(kNodeName);
  std::string selector = SelectorText();
  // An empty list of servers would mean any.
  if (!barred_names_.empty() || (names != allowed_.end() && names->second.empty()) ||
      selector.size() > limits::kSelectorBytes) {
    return false;
  }
  framework.selector = std::move(selector);
  if (names != allowed_.end()) framework.servers.assign(names->second.begin(), names->second.end());
  return true;
}

std::vector<std::string> Term::Select(const std::vector<Server>& servers) const {
  const Selector selector = Selector::Parse(Listed(others_)).value_or(Selector());
  std::vector<std::string> names;
  for (const Server& server : servers) {
    const auto holds = [&](const auto& entry) {
      if (entry.first == kNodeName) return entry.second.contains(server.name);
      const auto label = server.labels.find(entry.first);
      return label != server.labels.end() && entry.second.contains(label->second);
    };
    if (std::all_of(allowed_.begin(), allowed_.end(), holds) &&
        !barred_names_.contains(server.name) && selector.Matches(server.labels)) {
      names.push_back(server.name);
    }
  }
  return names;
}

std::string Term::Text() const {
  const auto names = allowed_.find(kNodeName);
  return absl::StrCat(SelectorText(), "; not ", Listed(barred_names_),
                      names == allowed_.end() ? "" : "; on " + Listed(names->second));
}

}  // namespace fairfill::importer
