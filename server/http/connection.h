#pragma once

#include <boost/asio/steady_timer.hpp>
#include <memory>

#include "server/http/messages.h"
#include "server/http/stream.h"

namespace fairfill::server {

// One client of the HTTP port: reads one request, waits for its reply, writes that, and closes.
// Each step has a deadline. It holds no thread, and is used only on the network's.
class HttpConnection : public std::enable_shared_from_this<HttpConnection> {
 public:
  // Must lead to one call of Send.
  using Handler = std::function<void(const std::shared_ptr<HttpConnection>&, HttpRequest)>;

  HttpConnection(ByteStream::Socket socket, boost::asio::ssl::context* tls, Handler handler);

  void Start();

  // Takes what FormatReply gave.
  void Send(std::string reply);

  void Close();

  // Whether it is the client's turn, to send or to read.
  bool awaits_client() const { return open_ && !awaits_reply_; }
  bool is_open() const { return open_; }
  bool is_sending() const { return open_ && !output_.empty(); }
  std::size_t reply_bytes() const { return output_.size(); }

  // When its present step began.
  std::chrono::steady_clock::time_point since() const { return since_; }

 private:
  // Calls `step` if the operation that is given it succeeds, and otherwise closes.
  ByteStream::Done Then(void (HttpConnection::*step)());

  void CloseAfter(std::chrono::seconds timeout);
  void ReadRequest();
  void Refuse(int status, std::string cause);
  void EndReply();
  void DiscardInput();

  boost::asio::steady_timer deadline_;
  ByteStream stream_;
  const Handler handler_;
  std::chrono::steady_clock::time_point since_;
  std::string input_;
  std::size_t searched_bytes_ = 0;  // Of input_, for the blank line.
  std::string output_;
  bool open_ = true;
  bool awaits_reply_ = false;
};

}  // namespace fairfill::server
