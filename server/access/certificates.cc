#include "server/access/certificates.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>

#include <vector>

#include "absl/strings/str_cat.h"
#include "base/errors.h"

namespace fairfill::server {
namespace {

std::shared_ptr<BIO> Reader(const std::string& pem) {
  return {BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size())), BIO_free};
}

// Without this, OpenSSL would ask for a passphrase at the terminal.
int NoPassphrase(char* /*buffer*/, int /*size*/, int /*writing*/, void* /*data*/) { return 0; }

// Empty if there is none, or if one is malformed, as in a file that is half written.
std::vector<std::shared_ptr<X509>> ReadAll(const std::string& pem) {
  const std::shared_ptr<BIO> reader = Reader(pem);
  std::vector<std::shared_ptr<X509>> certificates;
  while (X509* certificate = PEM_read_bio_X509(reader.get(), nullptr, NoPassphrase, nullptr)) {
    certificates.emplace_back(certificate, X509_free);
  }
  if (ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE) certificates.clear();
  ERR_clear_error();
  return certificates;
}

absl::Status Invalid(const char* option, const std::string& cause) {
  ERR_clear_error();
  return absl::InvalidArgumentError(absl::StrCat(option, " ", cause));
}

absl::StatusOr<std::shared_ptr<SSL_CTX>> ContextFor(const char* chain_option,
                                                    const std::string& chain,
                                                    const char* key_option,
                                                    const std::string& key) {
  const std::shared_ptr<SSL_CTX> context(SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
  const std::vector<std::shared_ptr<X509>> certificates = ReadAll(chain);
  if (certificates.empty()) return Invalid(chain_option, "holds no valid PEM certificate");
  if (SSL_CTX_use_certificate(context.get(), certificates[0].get()) != 1) {
    return Invalid(chain_option, "holds a certificate that is too weak, or of an unknown kind");
  }
  for (std::size_t i = 1; i < certificates.size(); ++i)
    SSL_CTX_add1_chain_cert(context.get(), certificates[i].get());

  const std::shared_ptr<EVP_PKEY> private_key(
      PEM_read_bio_PrivateKey(Reader(key).get(), nullptr, NoPassphrase, nullptr), EVP_PKEY_free);
  if (!private_key) return Invalid(key_option, "holds no PEM private key without a passphrase");
  if (X509_check_private_key(certificates[0].get(), private_key.get()) != 1 ||
      SSL_CTX_use_PrivateKey(context.get(), private_key.get()) != 1) {
    return Invalid(key_option, absl::StrCat("does not match the certificate in ", chain_option));
  }
  return context;
}

}  // namespace

absl::Status CheckIdentity(const char* chain_option, const std::string& chain,
                           const char* key_option, const std::string& key) {
  return ContextFor(chain_option, chain, key_option, key).status();
}

absl::Status CheckRoots(const char* option, const std::string& roots) {
  return ReadAll(roots).empty() ? Invalid(option, "holds no valid PEM certificate")
                                : absl::OkStatus();
}

absl::StatusOr<Certificates> ParseCertificates(const std::string& chain, const std::string& key,
                                               const std::string* client_roots) {
  FAIRFILL_ASSIGN_OR_RETURN(const std::shared_ptr<SSL_CTX> context,
                            ContextFor("--tls-cert", chain, "--tls-key", key));
  if (client_roots == nullptr) return Certificates{chain, key, "", context};

  FAIRFILL_RETURN_IF_ERROR(CheckRoots("--tls-client-ca", *client_roots));
  for (const std::shared_ptr<X509>& root : ReadAll(*client_roots))
    X509_STORE_add_cert(SSL_CTX_get_cert_store(context.get()), root.get());
  return Certificates{chain, key, *client_roots, context};
}

}  // namespace fairfill::server
