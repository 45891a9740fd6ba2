#include "base/errors.h"

#include <cstdio>
#include <cstdlib>

#include "absl/strings/cord.h"
#include "absl/strings/str_cat.h"
#include "base/text.h"

namespace fairfill {
namespace {

constexpr const char* kReasonKey = "fairfill/reason";
constexpr const char* kFieldKey = "fairfill/field";
constexpr const char* kValueKey = "fairfill/value";

std::string Payload(const absl::Status& status, const char* key) {
  return std::string(status.GetPayload(key).value_or(absl::Cord()));
}

}  // namespace

absl::Status WithDetail(absl::Status status, const ErrorDetail& detail) {
  status.SetPayload(kReasonKey, absl::Cord(detail.reason));
  status.SetPayload(kFieldKey, absl::Cord(detail.field));
  status.SetPayload(kValueKey, absl::Cord(detail.value));
  return status;
}

absl::Status Error(absl::StatusCode code, const ErrorDetail& detail, std::string_view cause) {
  const ErrorDetail safe = {detail.reason, Printable(detail.field), Printable(detail.value)};
  std::string message = safe.field.empty() ? "" : safe.field + ": ";
  message += cause;
  if (!safe.value.empty()) absl::StrAppend(&message, " (got \"", safe.value, "\")");
  return WithDetail(absl::Status(code, message), safe);
}

ErrorDetail DetailOf(const absl::Status& status) {
  return {Payload(status, kReasonKey), Payload(status, kFieldKey), Payload(status, kValueKey)};
}

absl::Status InvalidField(std::string_view field, std::string_view value, std::string_view cause) {
  return Error(absl::StatusCode::kInvalidArgument,
               {"INVALID_FIELD", std::string(field), std::string(value)}, cause);
}

absl::Status OverLimit(std::string_view field, std::size_t limit, std::string_view unit) {
  return Error(absl::StatusCode::kInvalidArgument, {"LIMIT_EXCEEDED", std::string(field)},
               absl::StrCat("more than the limit of ", limit, " ", std::string(unit)));
}

absl::Status NoSuchServer(std::string_view field, std::string_view name) {
  return Error(absl::StatusCode::kNotFound,
               {"SERVER_NOT_FOUND", std::string(field), std::string(name)}, "no such server");
}

absl::Status NoSuchFramework(std::string_view field, std::string_view name) {
  return Error(absl::StatusCode::kNotFound,
               {"FRAMEWORK_NOT_FOUND", std::string(field), std::string(name)}, "no such framework");
}

absl::Status NoSuchQueue(std::string_view field, std::string_view name) {
  return Error(absl::StatusCode::kNotFound,
               {"QUEUE_NOT_FOUND", std::string(field), std::string(name)}, "no such queue");
}

absl::Status NoSuchWindow(std::string_view field, std::string_view name) {
  return Error(absl::StatusCode::kNotFound,
               {"WINDOW_NOT_FOUND", std::string(field), std::string(name)}, "no such window");
}

absl::Status Within(std::string_view parent, const absl::Status& status) {
  if (status.ok()) return status;
  ErrorDetail detail = DetailOf(status);
  const std::string prefix = Printable(parent);
  const bool nested = !detail.field.empty();
  detail.field = absl::StrCat(prefix, nested ? "." : "", detail.field);
  const std::string message = absl::StrCat(prefix, nested ? "." : ": ", status.message());
  return WithDetail(absl::Status(status.code(), message), detail);
}

void InvariantFailed(const char* condition, const char* file, int line) {
  std::fprintf(stderr, "%s:%d: broken invariant: %s\n", file, line, condition);
  std::abort();
}

}  // namespace fairfill
