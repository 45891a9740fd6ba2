#include "server/http/http_server.h"

#include <httplib.h>

#include <thread>

namespace fairfill::server {
namespace {

constexpr std::size_t kThreads = 16;  // An open connection holds one.
constexpr int kIdleSeconds = 2;

std::optional<std::string> VerifiedClientName(const SSL* ssl) {
  X509* certificate = ssl == nullptr ? nullptr : SSL_get0_peer_certificate(ssl);
  if (certificate == nullptr || SSL_get_verify_result(ssl) != X509_V_OK) return std::nullopt;
  std::array<char, 256> name = {};
  X509_NAME_get_text_by_NID(X509_get_subject_name(certificate), NID_commonName, name.data(),
                            name.size());
  return name.data();
}

// Each handshake takes the certificates that are current.
int UseCurrentCertificates(SSL* ssl, int* /*alert*/, void* access) {
  SSL_set_SSL_CTX(ssl, static_cast<const Access*>(access)->certificates()->context.get());
  return SSL_CLIENT_HELLO_SUCCESS;
}

std::unique_ptr<httplib::Server> MakeServer(const Access& access) {
  if (!access.certificates()) return std::make_unique<httplib::Server>();
  return std::make_unique<httplib::SSLServer>([&](SSL_CTX& context) {
    SSL_CTX_set_min_proto_version(&context, TLS1_2_VERSION);
    // A resumed session would outlive the roots that let it in.
    SSL_CTX_set_session_cache_mode(&context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_options(&context, SSL_OP_NO_TICKET | SSL_OP_NO_RENEGOTIATION);
    SSL_CTX_set_num_tickets(&context, 0);
    // Asked for but not demanded, since probes have none.
    if (access.uses_client_certificates()) SSL_CTX_set_verify(&context, SSL_VERIFY_PEER, nullptr);
    SSL_CTX_set_client_hello_cb(&context, UseCurrentCertificates, const_cast<Access*>(&access));
    return true;
  });
}

class HttplibServer : public HttpServer {
 public:
  HttplibServer(const Access& access, Routes routes)
      : access_(access), routes_(std::move(routes)), server_(MakeServer(access)) {
    server_->new_task_queue = [] { return new httplib::ThreadPool(kThreads); };
    // The default also sets SO_REUSEPORT, which would let a second service share the port.
    server_->set_socket_options([](socket_t socket) {
      const int on = 1;
      setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
    });
    server_->set_tcp_nodelay(true);
    server_->set_keep_alive_timeout(kIdleSeconds);
    // Before routing, so that no request's body is ever read.
    server_->set_pre_routing_handler(
        [this](const httplib::Request& request, httplib::Response& response) {
          const HttpReply reply = Answer(request);
          response.status = reply.status;
          response.set_content(reply.body, reply.content_type);
          for (const auto& [name, value] : reply.headers) response.set_header(name, value);
          response.set_header("X-Content-Type-Options", "nosniff");
          response.set_header("Cache-Control", "no-store");
          if (reply.status == 401) response.set_header("WWW-Authenticate", "Bearer");
          if (reply.status == 405) response.set_header("Allow", "GET, HEAD");
          // The library prefers Brotli, at a setting that takes seconds for a large scrape.
          auto& headers = const_cast<httplib::Headers&>(request.headers);
          const bool gzip =
              request.get_header_value("Accept-Encoding").find("gzip") != std::string::npos;
          headers.erase("Accept-Encoding");
          if (gzip) headers.emplace("Accept-Encoding", "gzip");
          return httplib::Server::HandlerResponse::Handled;
        });
  }

  ~HttplibServer() override {
    server_->stop();
    if (thread_.joinable()) thread_.join();
  }

  absl::Status Listen(const Address& address) {
    port_ = address.port;
    if (port_ == 0) {
      port_ = server_->bind_to_any_port(address.host);
    } else if (!server_->bind_to_port(address.host, port_)) {
      port_ = -1;
    }
    if (port_ <= 0) return CannotListen("--http", address);
    thread_ = std::thread([this] { server_->listen_after_bind(); });
    // A stop that came before this would be lost.
    while (!server_->is_running()) std::this_thread::sleep_for(std::chrono::milliseconds(1));
    return absl::OkStatus();
  }

  int port() const override { return port_; }

 private:
  HttpReply Answer(const httplib::Request& request) const {
    if (request.method != "GET" && request.method != "HEAD")
      return {.status = 405, .body = "only GET is served\n"};
    const auto route = routes_.find(request.path);
    if (route == routes_.end()) return {.status = 404, .body = "not found\n"};
    if (!route->second.is_public) {
      const absl::Status status = access_
                                      .Authenticate({request.get_header_value("Authorization"),
                                                     VerifiedClientName(request.ssl)})
                                      .status();
      if (!status.ok()) return {.status = 401, .body = std::string(status.message()) + "\n"};
    }
    return route->second.get(request.params);
  }

  const Access& access_;
  const Routes routes_;
  std::unique_ptr<httplib::Server> server_;
  std::thread thread_;
  int port_ = 0;
};

}  // namespace

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(const Address& address,
                                                              const Access& access, Routes routes) {
  auto server = std::make_unique<HttplibServer>(access, std::move(routes));
  FAIRFILL_RETURN_IF_ERROR(server->Listen(address));
  return server;
}

}  // namespace fairfill::server
