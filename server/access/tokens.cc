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

// `own` are the fields after the name.
absl::StatusOr<Caller> CallerWith(const std::string& name, Role role,
                                  const std::vector<std::string>& own) {
  if (role == Role::kTenant) {
    if (own.size() == 1 && ValidateQueueName("", own[0]).ok())
      return Caller{.name = name, .role = role, .queue = own[0]};
    return absl::InvalidArgumentError(
        "a tenant names one queue, by a path such as research/vision");
  }
  if ((role == Role::kOrchestrator) == own.empty()) {
    return absl::InvalidArgumentError(
        "an orchestrator, and only an orchestrator, lists its frameworks");
  }
  return Caller{name, role, {own.begin(), own.end()}};
}

absl::Status AddLine(const std::vector<std::string>& fields, Tokens& tokens) {
  const std::map<std::string, Role> roles = {{"viewer", Role::kViewer},
                                             {"orchestrator", Role::kOrchestrator},
                                             {"tenant", Role::kTenant},
                                             {"admin", Role::kAdmin}};
  if (fields.size() < 3)
    return absl::InvalidArgumentError(
        "expected TOKEN,ROLE,NAME[,FRAMEWORK...] or TOKEN,tenant,NAME,QUEUE");
  const std::string& token = fields[0];
  const auto role = roles.find(absl::AsciiStrToLower(fields[1]));
  if (role == roles.end())
    return absl::InvalidArgumentError("the role must be admin, tenant, orchestrator or viewer");
  if (token.size() < kShortestToken ||
      !std::all_of(token.begin(), token.end(), absl::ascii_isgraph)) {
    return absl::InvalidArgumentError(
        absl::StrCat("a token needs ", kShortestToken, " or more ASCII characters, and no spaces"));
  }
  if (!std::all_of(fields.begin() + 2, fields.end(),
                   [](const std::string& name) { return ValidateName("", name).ok(); })) {
    return absl::InvalidArgumentError("a name must be 1 to 253 bytes of UTF-8");
  }
  FAIRFILL_ASSIGN_OR_RETURN(
      const Caller caller, CallerWith(fields[2], role->second, {fields.begin() + 3, fields.end()}));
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
