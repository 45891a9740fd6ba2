#pragma once

#include "client/import/kubernetes/pod.h"
#include "client/import/model/field.h"
#include "client/import/model/warnings.h"

namespace fairfill::importer {

// Says in `pod`, whose owner is known, where it may run and how many may share a server.
void ReadPlacement(const Field& object, Pod& pod, Warnings& warnings);

}  // namespace fairfill::importer
