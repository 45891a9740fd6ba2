#pragma once

#include <cstddef>

#include "cluster_file/document/document.h"
#include "fairfill/error.h"

namespace fairfill::document {

// Follows the error's field, such as "servers[2].capacity.cpu", from `root` as far as it leads,
// and returns the line reached.
std::size_t LineOf(Node root, const ErrorDetail& detail);

}  // namespace fairfill::document
