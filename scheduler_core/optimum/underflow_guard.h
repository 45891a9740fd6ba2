#pragma once

class ClpModel;

namespace fairfill::optimum {

// Keeps Clp from aborting the process on a programme with many exact ties. Call it once the model
// has its matrix. It changes no pivot and no result.
void GuardAgainstUnderflow(ClpModel& model);

}  // namespace fairfill::optimum
