#include "server/access/access.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "base/text.h"
#include "server/access/digest.h"

namespace fairfill::server {
namespace {

absl::Status Unauthenticated(const char* cause) {
  return Error(absl::StatusCode::kUnauthenticated, {"UNAUTHENTICATED"}, cause);
}

}  // namespace

absl::Status Validate(const AccessOptions& options) {
  if (options.tls_cert.empty() != options.tls_key.empty() ||
      (!options.tls_client_ca.empty() && options.tls_cert.empty())) {
    return absl::InvalidArgumentError("TLS needs both --tls-cert and --tls-key");
  }
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<Access>> Access::Create(const AccessOptions& options) {
  auto access = std::make_unique<Access>();
  const bool mutual = !options.tls_client_ca.empty();
  access->mutual_tls_ = mutual;
  if (!options.token_file.empty()) {
    access->tokens_.emplace(
        "tokens", std::vector{options.token_file},
        [name = options.token_file](const auto& files) { return ParseTokens(files[0], name); });
    FAIRFILL_RETURN_IF_ERROR(access->tokens_->Load().status());
  }
  if (!options.tls_cert.empty()) {
    access->certificates_.emplace(
        "certificates", std::vector{options.tls_cert, options.tls_key, options.tls_client_ca},
        [mutual](const auto& files) {
          return ParseCertificates(files[0], files[1], mutual ? &files[2] : nullptr);
        });
    FAIRFILL_RETURN_IF_ERROR(access->certificates_->Load().status());
  }
  return access;
}

bool Access::Reload() {
  if (tokens_) tokens_->Reload();
  return certificates_ && certificates_->Reload();
}

absl::StatusOr<std::shared_ptr<const Caller>> Access::Authenticate(
    const Credentials& credentials) const {
  if (mutual_tls_ && !credentials.certificate_name)
    return Unauthenticated("a client certificate is required");
  if (!tokens_) {
    if (!mutual_tls_) return anonymous_;
    return std::make_shared<const Caller>(
        Caller{"certificate:" + Printable(*credentials.certificate_name), Role::kAdmin});
  }
  const absl::string_view header(credentials.authorization.data(),
                                 credentials.authorization.size());
  const absl::string_view scheme = "Bearer ";
  if (!absl::StartsWithIgnoreCase(header, scheme))
    return Unauthenticated("a bearer token is required");
  const absl::string_view token = absl::StripAsciiWhitespace(header.substr(scheme.size()));
  const std::shared_ptr<const Tokens> tokens = tokens_->value();
  const auto found = tokens->find(Sha256({token.data(), token.size()}));
  if (found == tokens->end()) return Unauthenticated("the token is not known");
  return found->second;
}

}  // namespace fairfill::server
