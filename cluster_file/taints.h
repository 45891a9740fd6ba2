#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "cluster_file/document/document.h"

namespace fairfill {

// Each takes the model's text, "key[=value][:Effect]", or a Kubernetes object, and gives the text.
absl::StatusOr<std::string> ReadTaint(document::Node node);
absl::StatusOr<std::string> ReadToleration(document::Node node);

// The same, but passes over the tolerationSeconds that ReadToleration refuses.
absl::StatusOr<std::string> ReadTolerationWithoutExpiry(document::Node node);

}  // namespace fairfill
