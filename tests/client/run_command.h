#pragma once

#include <sstream>
#include <string>
#include <vector>

#include "client/command/command.h"

namespace fairfill::test {

struct Printed {
  int exit_status = 0;
  std::string out;
  std::string err;
};

inline Printed RunCommand(const std::vector<std::string>& words) {
  std::ostringstream out;
  std::ostringstream err;
  const int exit_status = cli::Run(words, {out, err});
  return {exit_status, out.str(), err.str()};
}

}  // namespace fairfill::test
