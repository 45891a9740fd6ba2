#include "server/access/digest.h"

#include <openssl/evp.h>
#include <openssl/sha.h>

#include "base/errors.h"

namespace fairfill::server {

std::string Sha256(std::string_view bytes) {
  // Fetched once: OpenSSL 3 would otherwise look it up, under a lock, on every call.
  static const EVP_MD* const algorithm = EVP_MD_fetch(nullptr, "SHA256", nullptr);
  std::string digest(SHA256_DIGEST_LENGTH, '\0');
  FAIRFILL_CHECK(EVP_Digest(bytes.data(), bytes.size(),
                            reinterpret_cast<unsigned char*>(digest.data()), nullptr, algorithm,
                            nullptr) == 1);
  return digest;
}

}  // namespace fairfill::server
