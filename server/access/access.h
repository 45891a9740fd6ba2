#pragma once

#include <optional>

#include "server/access/certificates.h"
#include "server/access/reloaded.h"
#include "server/access/tokens.h"

namespace fairfill::server {

// Paths. Those that are empty are not used.
struct AccessOptions {
  std::string token_file;
  std::string tls_cert;
  std::string tls_key;
  std::string tls_client_ca;
};

// Whether the options go together. It reads no file.
absl::Status Validate(const AccessOptions& options);

// Who may come in, by the same rules on both ports. Thread-safe, but for Reload.
class Access {
 public:
  // What a request brings.
  struct Credentials {
    std::string_view authorization;               // The header's value.
    std::optional<std::string> certificate_name;  // Of a verified client certificate.
  };

  // `options` must be valid.
  static absl::StatusOr<std::unique_ptr<Access>> Create(const AccessOptions& options);

  // A token file decides the role. Without one, whoever gets in is an admin.
  absl::StatusOr<std::shared_ptr<const Caller>> Authenticate(const Credentials& credentials) const;

  bool authenticates() const { return uses_tokens() || uses_client_certificates(); }
  bool uses_tokens() const { return tokens_.has_value(); }
  bool uses_client_certificates() const { return mutual_tls_; }

  // Empty without a token file.
  std::shared_ptr<const Tokens> tokens() const {
    return tokens_ ? tokens_->value() : std::make_shared<const Tokens>();
  }

  // Null without TLS.
  std::shared_ptr<const Certificates> certificates() const {
    return certificates_ ? certificates_->value() : nullptr;
  }

  // Reads the files again. Returns whether the certificates have changed.
  bool Reload();

 private:
  std::optional<Reloaded<Tokens>> tokens_;
  std::optional<Reloaded<Certificates>> certificates_;
  bool mutual_tls_ = false;
  std::shared_ptr<const Caller> anonymous_ =
      std::make_shared<const Caller>(Caller{"anonymous", Role::kAdmin});
};

}  // namespace fairfill::server
