#include "server/http/stream.h"

#include <array>
#include <boost/asio/post.hpp>
#include <boost/asio/write.hpp>

namespace fairfill::server {
namespace {

// One type for the handlers of all operations, so that Asio's templates are instantiated once.
struct Completion {
  void operator()(const boost::system::error_code& error, std::size_t bytes = 0) const {
    if (resized != nullptr) resized->resize(size_before + bytes);
    done(!error);
  }

  ByteStream::Done done;
  std::string* resized = nullptr;
  std::size_t size_before = 0;
};

}  // namespace

ByteStream::ByteStream(Socket socket, boost::asio::ssl::context* tls) : socket_(std::move(socket)) {
  if (tls != nullptr) tls_.emplace(socket_, *tls);
}

void ByteStream::Handshake(boost::asio::ssl::stream_base::handshake_type side, const Done& done) {
  if (tls_) return tls_->async_handshake(side, Completion{done});
  boost::asio::post(socket_.get_executor(), [done] { done(true); });
}

void ByteStream::Read(std::string& bytes, std::size_t most, const Done& done) {
  const Completion completion = {done, &bytes, bytes.size()};
  bytes.resize(bytes.size() + most);
  const boost::asio::mutable_buffer room(&bytes[completion.size_before], most);
  tls_&& decrypts_ ? tls_->async_read_some(room, completion)
                   : socket_.async_read_some(room, completion);
}

void ByteStream::Write(const std::string& bytes, const Done& done) {
  const boost::asio::const_buffer all(bytes.data(), bytes.size());
  tls_ ? boost::asio::async_write(*tls_, all, Completion{done})
       : boost::asio::async_write(socket_, all, Completion{done});
}

void ByteStream::EndWriting(const Done& done) {
  const Done end_tcp = [this, done](bool /*ok*/) {
    boost::system::error_code error;
    socket_.shutdown(Socket::shutdown_send, error);
    // What still arrives can only be discarded, which takes no decryption.
    decrypts_ = false;
    done(!error);
  };
  tls_ ? tls_->async_shutdown(Completion{end_tcp}) : end_tcp(true);
}

void ByteStream::Close() {
  boost::system::error_code ignored;
  socket_.close(ignored);
}

std::optional<std::string> ByteStream::VerifiedPeerName() {
  X509* certificate = tls_ ? SSL_get0_peer_certificate(tls_->native_handle()) : nullptr;
  if (certificate == nullptr || SSL_get_verify_result(tls_->native_handle()) != X509_V_OK)
    return std::nullopt;
  std::array<char, 256> name = {};
  X509_NAME_get_text_by_NID(X509_get_subject_name(certificate), NID_commonName, name.data(),
                            name.size());
  return name.data();
}

}  // namespace fairfill::server
