#pragma once

#include "client/import/model/field.h"
#include "client/import/model/warnings.h"
#include "fairfill/model.h"

namespace fairfill::importer {

// Reads such as {"cpus": 2, "mem": 512, "ports": "[80-89]"} into the names and units of the other
// formats: {cpu: 2, memory: 512Mi, ports: 10}.
Resources ReadMesosResources(const Field& resources, Warnings& warnings);

}  // namespace fairfill::importer
