#include "server/peer/peer_identity.h"

#include <openssl/pem.h>

#include <memory>

namespace fairfill::server {
namespace {

// Empty if `write` fails.
template <typename Write>
std::string PemFrom(const Write& write) {
  const std::shared_ptr<BIO> memory(BIO_new(BIO_s_mem()), BIO_free);
  if (!memory || write(memory.get()) != 1) return "";
  char* data = nullptr;
  const auto size = static_cast<std::size_t>(BIO_get_mem_data(memory.get(), &data));
  return {data, size};
}

bool SignForPeers(X509* certificate, EVP_PKEY* key) {
  X509_NAME* name = X509_get_subject_name(certificate);
  const auto* text = reinterpret_cast<const unsigned char*>(kPeerCertificateName);
  // Valid at all times, so that replicas need not agree on the time.
  return X509_NAME_add_entry_by_txt(name, "CN", MBSTRING_ASC, text, -1, -1, 0) == 1 &&
         X509_set_issuer_name(certificate, name) == 1 &&
         ASN1_INTEGER_set(X509_get_serialNumber(certificate), 1) == 1 &&
         ASN1_TIME_set_string_X509(X509_getm_notBefore(certificate), "19700101000000Z") == 1 &&
         ASN1_TIME_set_string_X509(X509_getm_notAfter(certificate), "99991231235959Z") == 1 &&
         X509_set_pubkey(certificate, key) == 1 && X509_sign(certificate, key, EVP_sha256()) > 0;
}

}  // namespace

absl::StatusOr<PeerIdentity> MakePeerIdentity() {
  const std::shared_ptr<EVP_PKEY> key(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"),
                                      EVP_PKEY_free);
  const std::shared_ptr<X509> certificate(X509_new(), X509_free);
  PeerIdentity identity;
  if (key && certificate && SignForPeers(certificate.get(), key.get())) {
    identity.certificate =
        PemFrom([&](BIO* out) { return PEM_write_bio_X509(out, certificate.get()); });
    identity.key = PemFrom([&](BIO* out) {
      return PEM_write_bio_PrivateKey(out, key.get(), nullptr, nullptr, 0, nullptr, nullptr);
    });
  }
  if (identity.certificate.empty() || identity.key.empty())
    return absl::InternalError("OpenSSL cannot make a certificate for the peer port");
  return identity;
}

}  // namespace fairfill::server
