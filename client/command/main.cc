#include <unistd.h>

#include <cstdlib>
#include <iostream>

#include "client/command/command.h"

int main(int argc, char** argv) {
  // gRPC would log each failed handshake before the command's own message.
  setenv("GRPC_VERBOSITY", "NONE", /*overwrite=*/0);
  const fairfill::cli::Console console = {std::cout, std::cerr, isatty(STDERR_FILENO) == 1};
  return fairfill::cli::Run({argv + 1, argv + argc}, console);
}
