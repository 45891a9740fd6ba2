#pragma once

#include <string>

#include "absl/status/statusor.h"

namespace fairfill::server {

// Where to listen.
struct Address {
  std::string host;  // Without brackets.
  int port = 0;      // 0: any that is free.

  // Reads "HOST:PORT" or "[IPV6]:PORT". Errors name `option`.
  static absl::StatusOr<Address> Parse(const char* option, const std::string& text);

  std::string ToString() const;

  // Whether only this machine can reach it.
  bool IsLoopback() const;

  // Whether it stands for all of this machine's addresses.
  bool IsWildcard() const { return host == "0.0.0.0" || host == "::"; }
};

}  // namespace fairfill::server
