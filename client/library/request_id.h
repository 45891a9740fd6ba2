#pragma once

#include <string>

namespace fairfill {

// The id for a part of a write, counted from 0. The same id gives the same ids again, so that a
// rerun gets every part's first answer.
std::string PartId(const std::string& request_id, int part);

}  // namespace fairfill
