#pragma once

#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "fairfill/error.h"

namespace fairfill {

// Attaches `detail` and leaves the message as it is.
absl::Status WithDetail(absl::Status status, const ErrorDetail& detail);

// INVALID_ARGUMENT with the reason INVALID_FIELD.
absl::Status InvalidField(std::string_view field, std::string_view value, std::string_view cause);

// INVALID_ARGUMENT with the reason LIMIT_EXCEEDED, saying "more than `limit` `unit`".
absl::Status OverLimit(std::string_view field, std::size_t limit, std::string_view unit);

// NOT_FOUND with the reason SERVER_NOT_FOUND, FRAMEWORK_NOT_FOUND or QUEUE_NOT_FOUND.
absl::Status NoSuchServer(std::string_view field, std::string_view name);
absl::Status NoSuchFramework(std::string_view field, std::string_view name);
absl::Status NoSuchQueue(std::string_view field, std::string_view name);
absl::Status NoSuchWindow(std::string_view field, std::string_view name);

// The same error with `parent` put before its field. An OK status stays OK.
absl::Status Within(std::string_view parent, const absl::Status& status);

// Stops the program. For broken invariants, never for bad input.
[[noreturn]] void InvariantFailed(const char* condition, const char* file, int line);

}  // namespace fairfill

#define FAIRFILL_CHECK(condition) \
  ((condition) ? void() : ::fairfill::InvariantFailed(#condition, __FILE__, __LINE__))

#define FAIRFILL_RETURN_IF_ERROR(expression)                                  \
  do {                                                                        \
    if (::absl::Status failure = (expression); !failure.ok()) return failure; \
  } while (false)

#define FAIRFILL_JOIN_TOKENS(a, b) a##b
#define FAIRFILL_UNIQUE_NAME(line) FAIRFILL_JOIN_TOKENS(result_at_line_, line)
// NOLINTBEGIN(bugprone-macro-parentheses): `target` may be a declaration.
#define FAIRFILL_ASSIGN_VIA(result, target, expression) \
  auto result = (expression);                           \
  if (!result.ok()) return result.status();             \
  target = *std::move(result)
// NOLINTEND(bugprone-macro-parentheses)
#define FAIRFILL_ASSIGN_OR_RETURN(target, expression) \
  FAIRFILL_ASSIGN_VIA(FAIRFILL_UNIQUE_NAME(__COUNTER__), target, expression)
