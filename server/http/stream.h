#pragma once

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ssl/stream.hpp>
#include <functional>
#include <optional>
#include <string>

namespace fairfill::server {

// A TCP connection, with TLS or without. Each operation returns at once, and calls `done` later on
// the socket's io_context. Asio's templates are slow to compile, so they are used here alone.
class ByteStream {
 public:
  using Socket = boost::asio::ip::tcp::socket;
  using Done = std::function<void(bool ok)>;

  // Without TLS if `tls` is null.
  ByteStream(Socket socket, boost::asio::ssl::context* tls);

  void Handshake(boost::asio::ssl::stream_base::handshake_type side, const Done& done);

  // Appends at least one byte to `bytes`, and at most `most`. Fails at the end of the stream.
  void Read(std::string& bytes, std::size_t most, const Done& done);

  // `bytes` must last until it is done.
  void Write(const std::string& bytes, const Done& done);

  // Tells the peer that nothing more will be written. What is read after that is only fit to
  // discard.
  void EndWriting(const Done& done);

  // Fails the operations under way, and all later ones.
  void Close();

  // The common name in the peer's certificate, if it showed one that was verified.
  std::optional<std::string> VerifiedPeerName();

 private:
  Socket socket_;
  std::optional<boost::asio::ssl::stream<Socket&>> tls_;
  bool decrypts_ = true;
};

}  // namespace fairfill::server
