#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "server/access/caller.h"

namespace fairfill::server {

// Callers by the SHA-256 of their token, so that the time of a lookup tells nothing about a token.
using Tokens = absl::flat_hash_map<std::string, std::shared_ptr<const Caller>>;

// Each line is `TOKEN,ROLE,NAME`, and then an orchestrator's frameworks or a tenant's queue. Errors
// never quote the file, since a field in the wrong place may be a secret.
absl::StatusOr<Tokens> ParseTokens(std::string_view bytes, const std::string& file_name);

}  // namespace fairfill::server
