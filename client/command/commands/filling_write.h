#pragma once

#include <utility>

#include "base/errors.h"
#include "base/text.h"
#include "client/command/command.h"
#include "client/command/output/placements.h"
#include "client/command/output/progress.h"
#include "client/library/write_in_parts.h"
#include "fairfill/client.h"

namespace fairfill::cli {

// The result of a write that may also fill.
template <typename Response>
struct Filled {
  Response reply = {};  // Its revision and `more` are those of the last part.
  Placements granted{};
  absl::Status rest_of_fill = {};  // If it failed, the parts before have still happened.
};

// Makes the write, and then as many Allocate calls as its fill needs.
template <typename Request, typename Response>
absl::StatusOr<Filled<Response>> WriteAndFill(const Invocation& invocation, const char* activity,
                                              absl::StatusOr<Response> (Client::*method)(Request),
                                              const Request& request) {
  FAIRFILL_ASSIGN_OR_RETURN(const auto client, invocation.Connect());
  const Progress progress(invocation.console, activity);
  Filled<Response> filled;
  FAIRFILL_ASSIGN_OR_RETURN(filled.reply, (*client.*method)(request));
  if constexpr (requires { filled.reply.warnings(); }) {
    for (const std::string& warning : filled.reply.warnings())
      invocation.console.Warn(Printable(warning, std::string::npos));
  }
  const auto add = [&](const auto& placements) { filled.granted.Add(placements); };
  add(filled.reply.placements());
  const auto allocate = [&](const auto& part) { return client->Allocate(part); };
  filled.rest_of_fill = FinishFill(request, filled.reply, allocate, add);
  return filled;
}

}  // namespace fairfill::cli
