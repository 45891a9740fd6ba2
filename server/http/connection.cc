#include "server/http/connection.h"

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"

namespace fairfill::server {
namespace {

constexpr std::size_t kLargestHeadBytes = 32 << 10;
constexpr std::size_t kReadBytes = 4 << 10;
constexpr std::string_view kEndOfHead = "\r\n\r\n";

// Each is for the whole step, however steadily its bytes trickle.
constexpr std::chrono::seconds kRequestTimeout(10);  // With the handshake.
constexpr std::chrono::seconds kReplyTimeout(60);
constexpr std::chrono::seconds kLingerTimeout(2);

}  // namespace

HttpConnection::HttpConnection(ByteStream::Socket socket, boost::asio::ssl::context* tls,
                               Handler handler)
    : deadline_(socket.get_executor()),
      stream_(std::move(socket), tls),
      handler_(std::move(handler)) {}

void HttpConnection::Start() {
  CloseAfter(kRequestTimeout);
  stream_.Handshake(boost::asio::ssl::stream_base::server, Then(&HttpConnection::ReadRequest));
}

void HttpConnection::Send(std::string reply) {
  awaits_reply_ = false;
  if (!open_) return;
  output_ = std::move(reply);
  stream_.Write(output_, Then(&HttpConnection::EndReply));
}

void HttpConnection::Close() {
  open_ = false;
  deadline_.cancel();
  stream_.Close();
}

ByteStream::Done HttpConnection::Then(void (HttpConnection::*step)()) {
  return [self = shared_from_this(), step](bool ok) {
    ok && self->open_ ? (*self.*step)() : self->Close();
  };
}

void HttpConnection::CloseAfter(std::chrono::seconds timeout) {
  since_ = std::chrono::steady_clock::now();
  deadline_.expires_at(since_ + timeout);
  deadline_.async_wait([self = shared_from_this()](const boost::system::error_code& /*error*/) {
    // The deadline may have been moved since.
    if (self->deadline_.expiry() <= std::chrono::steady_clock::now()) self->Close();
  });
}

// The head is collected whole before it is parsed. Beast's own limit does not hold for one that
// arrives a line at a time, and parsed fields take many times their bytes.
void HttpConnection::ReadRequest() {
  // Such as a TLS handshake, in which no blank line would ever come.
  if (!input_.empty() && !absl::ascii_isalpha(input_[0])) return Refuse(400, "this is not HTTP");
  const std::size_t end =
      input_.find(kEndOfHead, searched_bytes_ - std::min(searched_bytes_, kEndOfHead.size()));
  if (end == std::string::npos) {
    if (input_.size() == kLargestHeadBytes) {
      return Refuse(431, absl::StrCat("the request's line and headers are longer than ",
                                      kLargestHeadBytes, " bytes"));
    }
    searched_bytes_ = input_.size();
    return stream_.Read(input_, std::min(kReadBytes, kLargestHeadBytes - input_.size()),
                        Then(&HttpConnection::ReadRequest));
  }

  std::optional<HttpRequest> request = ParseRequestHead({input_.data(), end + kEndOfHead.size()});
  if (!request) return Refuse(400, "the request is malformed");
  std::string().swap(input_);
  request->certificate_name = stream_.VerifiedPeerName();
  awaits_reply_ = true;
  CloseAfter(kReplyTimeout);
  handler_(shared_from_this(), *std::move(request));
}

void HttpConnection::Refuse(int status, std::string cause) {
  Send(FormatReply({}, {.status = status, .body = std::move(cause) + "\n"}));
}

void HttpConnection::EndReply() {
  std::string().swap(output_);
  CloseAfter(kLingerTimeout);
  stream_.EndWriting(Then(&HttpConnection::DiscardInput));
}

// To close with input unread would reset the connection, and the client could lose the reply.
void HttpConnection::DiscardInput() {
  input_.clear();
  stream_.Read(input_, kReadBytes, Then(&HttpConnection::DiscardInput));
}

}  // namespace fairfill::server
