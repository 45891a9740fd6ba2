#include "server/http/probe.h"

#include <boost/asio/io_context.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "server/http/route.h"
#include "server/http/stream.h"

namespace fairfill::server {
namespace {

std::optional<HttpReply> ParseReply(const std::string& bytes) {
  boost::beast::http::response_parser<boost::beast::http::string_body> parser;
  parser.eager(true);
  boost::system::error_code error;
  parser.put(boost::asio::buffer(bytes), error);
  if (error || !parser.is_done()) return std::nullopt;
  return HttpReply{.status = static_cast<int>(parser.get().result_int()),
                   .body = parser.get().body()};
}

// Gives nothing if no reply comes in time.
std::optional<HttpReply> AskReadiness(const boost::asio::ip::tcp::endpoint& endpoint,
                                      bool use_tls) {
  constexpr std::chrono::seconds kPatience(2);
  constexpr std::size_t kChunkBytes = 4 << 10;
  const auto deadline = std::chrono::steady_clock::now() + kPatience;
  boost::asio::io_context network;
  // Runs one operation to its end. After a timeout its handler is never run.
  bool succeeded = false;
  const ByteStream::Done done = [&](bool ok) { succeeded = ok; };
  const auto await = [&] {
    network.restart();
    network.run_until(deadline);
    return std::exchange(succeeded, false);
  };

  ByteStream::Socket socket(network);
  socket.async_connect(endpoint, [&](const boost::system::error_code& error) { done(!error); });
  if (!await()) return std::nullopt;
  // It verifies nothing: nothing secret is sent, and a certificate seldom names loopback.
  boost::asio::ssl::context tls(boost::asio::ssl::context::tls_client);
  ByteStream stream(std::move(socket), use_tls ? &tls : nullptr);
  stream.Handshake(boost::asio::ssl::stream_base::client, done);
  if (!await()) return std::nullopt;
  const std::string request =
      "GET /readyz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n";
  stream.Write(request, done);
  for (std::string bytes; await(); stream.Read(bytes, kChunkBytes, done)) {
    if (std::optional<HttpReply> reply = ParseReply(bytes)) return reply;
  }
  return std::nullopt;
}

}  // namespace

absl::Status CheckReady(Address address, bool try_tls_first) {
  if (address.IsWildcard()) address.host = address.host == "::" ? "::1" : "127.0.0.1";
  boost::asio::io_context network;
  boost::system::error_code unresolved;  // Then there is nothing to try.
  const auto found = boost::asio::ip::tcp::resolver(network).resolve(
      address.host, absl::StrCat(address.port), {}, unresolved);
  // A health check sees the service's variables, but not its arguments.
  for (const bool tls : {try_tls_first, !try_tls_first}) {
    for (const auto& each : found) {
      const std::optional<HttpReply> reply = AskReadiness(each.endpoint(), tls);
      if (!reply) continue;
      if (reply->status == 200) return absl::OkStatus();
      return absl::UnavailableError(absl::StripAsciiWhitespace(reply->body));
    }
  }
  return absl::UnavailableError(absl::StrCat("no service answers at ", address.ToString()));
}

}  // namespace fairfill::server
