#pragma once

#include "client/import/model/field.h"
#include "client/import/model/inventory.h"
#include "client/import/model/warnings.h"
#include "fairfill/model.h"

namespace fairfill::importer {

// A node as a server, with those of its resources that `inventory` has room for.
Server ReadNode(const Field& object, Inventory& inventory, Warnings& warnings);

}  // namespace fairfill::importer
