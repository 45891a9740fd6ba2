#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"

struct ssl_ctx_st;

namespace fairfill::server {

// A key and a chain that are known to match, all as PEM.
struct Certificates {
  std::string chain;
  std::string key;
  std::string client_roots;             // Empty without mutual TLS.
  std::shared_ptr<ssl_ctx_st> context;  // The same, ready for OpenSSL.
};

// Errors name the option at fault.
absl::StatusOr<Certificates> ParseCertificates(const std::string& chain, const std::string& key,
                                               const std::string* client_roots);

// The same checks, for certificates that another library will use.
absl::Status CheckIdentity(const char* chain_option, const std::string& chain,
                           const char* key_option, const std::string& key);
absl::Status CheckRoots(const char* option, const std::string& roots);

}  // namespace fairfill::server
