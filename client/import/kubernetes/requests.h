#pragma once

#include <string>

#include "client/import/model/field.h"
#include "client/import/model/warnings.h"
#include "fairfill/model.h"

namespace fairfill::importer {

// A node takes so many pods, and each pod needs one.
inline constexpr const char* kPodSlots = "pods";

// Whether a quantity is well formed, and more than a cluster file can hold.
bool IsTooLargeQuantity(const std::string& text);

// What Kubernetes' scheduler sets aside for a pod. Warnings name `owner`.
Resources PodRequests(const Field& pod, const std::string& owner, Warnings& warnings);

}  // namespace fairfill::importer
