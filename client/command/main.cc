#include <openssl/crypto.h>
#include <unistd.h>

#include <cstdlib>
#include <iostream>

#include "client/command/command.h"

int main(int argc, char** argv) {
  // gRPC would log each failed handshake before the command's own message.
  setenv("GRPC_VERBOSITY", "NONE", /*overwrite=*/0);
  // gRPC's threads may outlive main, so OpenSSL must not be torn down under them.
  OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT, nullptr);
  const fairfill::cli::Console console = {std::cout, std::cerr, isatty(STDERR_FILENO) == 1};
  return fairfill::cli::Run({argv + 1, argv + argc}, console);
}
