// One thread does all the reading and writing without ever waiting for a client, and answers the
// probes. A few workers run the other routes. When connections or unsent replies reach their limit,
// the client that has kept the server waiting longest is dropped, so a probe always gets in.

#include "server/http/http_server.h"

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/thread_pool.hpp>
#include <thread>

#include "server/access/listener.h"
#include "server/http/connection.h"
#include "server/http/router.h"
#include "server/turns/fair_queue.h"

namespace fairfill::server {
namespace {

namespace asio = boost::asio;

constexpr std::size_t kWorkerThreads = 4;
constexpr std::size_t kMostConnections = 384;      // With TLS, each may take 140 kB.
constexpr std::size_t kMostWaitingRequests = 256;  // Fewer, since those are never dropped.
constexpr std::size_t kMostWaitingPerCaller = kMostWaitingRequests / 4;
constexpr std::size_t kMostUnsentReplyBytes = 8 << 20;
constexpr std::size_t kRepliesOfAnySize = 4;  // So that large scrapes do not push each other out.

// Each handshake takes the certificates that are current.
int UseCurrentCertificates(SSL* ssl, int* /*alert*/, void* access) {
  SSL_set_SSL_CTX(ssl, static_cast<const Access*>(access)->certificates()->context.get());
  return SSL_CLIENT_HELLO_SUCCESS;
}

// Null without TLS.
std::unique_ptr<asio::ssl::context> TlsContextFor(const Access& access) {
  if (!access.certificates()) return nullptr;
  auto tls = std::make_unique<asio::ssl::context>(asio::ssl::context::tls_server);
  SSL_CTX* context = tls->native_handle();
  SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  // A resumed session would outlive the roots that let it in.
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_options(context, SSL_OP_NO_TICKET | SSL_OP_NO_RENEGOTIATION);
  SSL_CTX_set_num_tickets(context, 0);
  // Asked for but not demanded, since probes have none.
  if (access.uses_client_certificates()) SSL_CTX_set_verify(context, SSL_VERIFY_PEER, nullptr);
  SSL_CTX_set_client_hello_cb(context, UseCurrentCertificates, const_cast<Access*>(&access));
  return tls;
}

class AsioHttpServer : public HttpServer {
 public:
  AsioHttpServer(const Access& access, AllowedHosts hosts, HttpRoutes routes,
                 std::unique_ptr<Listener> listener)
      : router_(access, std::move(hosts), std::move(routes)),
        tls_(TlsContextFor(access)),
        listener_(std::move(listener)),
        network_thread_([this] { network_.run(); }) {}

  ~AsioHttpServer() override {
    listener_.reset();
    network_.stop();
    network_thread_.join();
    workers_.stop();
    workers_.join();
  }

  absl::Status Listen() {
    return listener_->Start([this](int descriptor) {
      // The protocol matters only to a socket that Asio opens itself.
      auto socket = std::make_shared<ByteStream::Socket>(network_);
      boost::system::error_code error;
      socket->assign(asio::ip::tcp::v4(), descriptor, error);
      if (error) return static_cast<void>(close(descriptor));
      OnNetworkThread([this, socket] { Accept(std::move(*socket)); });
    });
  }

  int port() const override { return listener_->port(); }

 private:
  using Connection = std::shared_ptr<HttpConnection>;
  using Queue = FairQueue<std::pair<Connection, HttpRequest>>;

  void OnNetworkThread(std::function<void()> job) { asio::post(network_, std::move(job)); }

  void Accept(ByteStream::Socket socket) {
    ForgetClosed();
    if (connections_.size() >= kMostConnections) DropSlowest(&HttpConnection::awaits_client);
    const auto connection = std::make_shared<HttpConnection>(
        std::move(socket), tls_.get(), std::bind_front(&AsioHttpServer::Handle, this));
    connections_.push_back(connection);
    connection->Start();
  }

  void Handle(const Connection& connection, HttpRequest request) {
    if (router_.IsProbe(request))
      return connection->Send(FormatReply(request, router_.Answer(request)));
    const TurnTaker sender = router_.SenderOf(request);
    if (waiting_.size() == kMostWaitingRequests ||
        (sender.is_bounded && waiting_.WaitingFor(sender.name) >= kMostWaitingPerCaller)) {
      return connection->Send(FormatReply(request, {.status = 503,
                                                    .body = "too many requests are waiting\n",
                                                    .headers = {{"Retry-After", "1"}}}));
    }
    waiting_.Push(sender, {connection, std::move(request)}, Queue::Clock::now());
    RunNextRequest();
  }

  // A worker stays busy until its reply has been counted, so that replies cannot pile up unseen.
  // Callers simply go round, since each turn is counted as free.
  void RunNextRequest() {
    Queue::Line* line = waiting_.Next(Queue::Clock::now());
    if (line == nullptr || busy_workers_ == kWorkerThreads) return;
    ++busy_workers_;
    asio::post(workers_, [this, line, next = waiting_.BeginTurn(*line)] {
      std::string reply = FormatReply(next.second, router_.Answer(next.second));
      OnNetworkThread([this, line, connection = next.first, reply = std::move(reply)]() mutable {
        connection->Send(std::move(reply));
        while (HoldsTooManyReplies()) DropSlowest(&HttpConnection::is_sending);
        --busy_workers_;
        waiting_.EndTurn(*line, {}, Queue::Clock::now());
        RunNextRequest();
      });
    });
  }

  bool HoldsTooManyReplies() const {
    std::size_t replies = 0;
    std::size_t bytes = 0;
    for (const auto& each : connections_) {
      const Connection connection = each.lock();
      if (!connection || !connection->is_sending()) continue;
      ++replies;
      bytes += connection->reply_bytes();
    }
    return replies > kRepliesOfAnySize && bytes > kMostUnsentReplyBytes;
  }

  void DropSlowest(bool (HttpConnection::*eligible)() const) {
    Connection slowest;
    for (const auto& each : connections_) {
      const Connection connection = each.lock();
      if (connection && (*connection.*eligible)() &&
          (!slowest || connection->since() < slowest->since())) {
        slowest = connection;
      }
    }
    if (slowest) slowest->Close();
  }

  void ForgetClosed() {
    std::erase_if(connections_, [](const std::weak_ptr<HttpConnection>& each) {
      const Connection connection = each.lock();
      return !connection || !connection->is_open();
    });
  }

  const HttpRouter router_;
  const std::unique_ptr<asio::ssl::context> tls_;
  asio::io_context network_;
  asio::executor_work_guard<asio::io_context::executor_type> keep_running_{network_.get_executor()};
  asio::thread_pool workers_{kWorkerThreads};

  // For the network's thread. A connection is owned by the operations that it has under way.
  std::vector<std::weak_ptr<HttpConnection>> connections_;
  Queue waiting_;
  std::size_t busy_workers_ = 0;

  std::unique_ptr<Listener> listener_;
  std::thread network_thread_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(const Address& address,
                                                              const Access& access,
                                                              AllowedHosts hosts,
                                                              HttpRoutes routes) {
  FAIRFILL_ASSIGN_OR_RETURN(std::unique_ptr<Listener> listener, Listener::Bind("--http", address));
  auto server = std::make_unique<AsioHttpServer>(access, std::move(hosts), std::move(routes),
                                                 std::move(listener));
  FAIRFILL_RETURN_IF_ERROR(server->Listen());
  return server;
}

}  // namespace fairfill::server
