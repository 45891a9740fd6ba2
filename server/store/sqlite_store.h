#pragma once

#include <memory>
#include <string>

#include "server/store/store.h"

namespace fairfill::server {

// The store in `directory`, which is created if need be and locked while the store lives. Nothing
// in an existing store is written until Load has succeeded.
absl::StatusOr<std::unique_ptr<Store>> OpenSqliteStore(const std::string& directory);

}  // namespace fairfill::server
