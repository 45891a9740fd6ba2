#include "server/access/tokens.h"

#include <algorithm>
#include <map>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "base/errors.h"
#include "cluster_file/document/encoding.h"
#include "scheduler_core/model/validate.h"
#include "server/access/digest.h"

namespace fairfill::server {
namespace {

constexpr std::size_t kShortestToken = 16;

std::vector<std::string> FieldsOf(absl::string_view line) {
  std::vector<std::string> fields;
  for (absl::string_view field : absl::StrSplit(line, ',')) {
    field = absl::StripAsciiWhitespace(field);
    if (field.size() >= 2 && field.front() == '"' && field.back() == '"')
      field = field.substr(1, field.size() - 2);
    fields.emplace_back(field);
  }
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
  return fields;
}

absl::Status AddLine(const std::vector<std::string>& fields, Tokens& tokens) {
  const std::map<std::string, Role> roles = {
      {"viewer", Role::kViewer}, {"orchestrator", Role::kOrchestrator}, {"admin", Role::kAdmin}};
  if (fields.size() < 3)
    return absl::InvalidArgumentError("expected TOKEN,ROLE,NAME[,FRAMEWORK...]");
  const std::string& token = fields[0];
  const auto role = roles.find(absl::AsciiStrToLower(fields[1]));
  if (role == roles.end())
    return absl::InvalidArgumentError("the role must be admin, orchestrator or viewer");
  if (token.size() < kShortestToken ||
      !std::all_of(token.begin(), token.end(), absl::ascii_isgraph)) {
    return absl::InvalidArgumentError(
        absl::StrCat("a token needs ", kShortestToken, " or more ASCII characters, and no spaces"));
  }
  if (!std::all_of(fields.begin() + 2, fields.end(),
                   [](const std::string& name) { return ValidateName("", name).ok(); })) {
    return absl::InvalidArgumentError("a name must be 1 to 253 bytes of UTF-8");
  }
  if ((role->second == Role::kOrchestrator) != (fields.size() > 3)) {
    return absl::InvalidArgumentError(
        "an orchestrator, and only an orchestrator, lists its frameworks");
  }
  const Caller caller = {fields[2], role->second, {fields.begin() + 3, fields.end()}};
  const bool is_new = tokens.emplace(Sha256(token), std::make_shared<const Caller>(caller)).second;
  return is_new ? absl::OkStatus()
                : absl::InvalidArgumentError("this token is on an earlier line too");
}

}  // namespace

absl::StatusOr<Tokens> ParseTokens(std::string_view bytes, const std::string& file_name) {
  const auto at_line = [&](std::size_t line, absl::string_view cause) {
    return absl::InvalidArgumentError(absl::StrCat(file_name, ":", line, ": ", cause));
  };
  std::string text;
  if (const auto problem = document::Decode(bytes, text))
    return at_line(problem->line, "not UTF-8 or UTF-16 text");
  Tokens tokens;
  std::size_t number = 0;
  for (const absl::string_view line : absl::StrSplit(text, '\n')) {
    ++number;
    const std::vector<std::string> fields = FieldsOf(line);
    if (fields.empty() || fields[0].starts_with('#')) continue;
    if (const absl::Status status = AddLine(fields, tokens); !status.ok())
      return at_line(number, status.message());
  }
  if (tokens.empty()) return at_line(1, "it holds no token");
  return tokens;
}

}  // namespace fairfill::server
