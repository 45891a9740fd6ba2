#pragma once

#include <grpcpp/alarm.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/support/async_unary_call.h>

#include <atomic>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "server/access/listener.h"
#include "server/call/queue_tag.h"

namespace fairfill::server {

class GrpcPort;

// One unary RPC on a port's completion queue, as bytes. It deletes itself once it is answered.
class UnaryCall final : QueueTag {
 public:
  using Responder = grpc::ServerAsyncResponseWriter<grpc::ByteBuffer>;

  struct Method {
    // Asks gRPC to put the next call on the queue, with the tag.
    std::function<void(grpc::ServerContext*, grpc::ByteBuffer*, Responder*,
                       grpc::ServerCompletionQueue*, void* tag)>
        request;
    // Runs on the queue's one thread, so it must not block.
    std::function<void(UnaryCall&)> handle;
  };

  const grpc::ServerContext& context() const { return context_; }
  grpc::ByteBuffer& request() { return request_; }

  // Call it once, from any thread. The queue's thread sends the reply, so that the writer can get
  // on with its next batch, and so that two threads do not contend for a connection. The reply is
  // counted in `unread_bytes` until the client has taken it.
  void Finish(const absl::StatusOr<std::string>& reply,
              std::atomic<std::size_t>* unread_bytes = nullptr);

 private:
  friend class GrpcPort;

  UnaryCall(GrpcPort& port, std::shared_ptr<const Method> method);
  ~UnaryCall();

  // The queue returns it at the end of each.
  enum class Stage : std::uint8_t { kArriving, kAnswering, kSending };
  void Advance(bool ok) override;
  void Send();

  GrpcPort& port_;
  const std::shared_ptr<const Method> method_;
  grpc::ServerContext context_;
  grpc::ByteBuffer request_;
  Responder responder_;
  Stage stage_ = Stage::kArriving;
  std::optional<grpc::Alarm> wake_up_;
  grpc::Status status_;
  grpc::Slice reply_;
  std::atomic<std::size_t>* unread_bytes_ = nullptr;
};

// What the clients' port and the peer port have in common: a gRPC server, its listener, and the
// completion queue of its calls.
class GrpcPort {
 public:
  // Shutdown must have been called, if Start was.
  ~GrpcPort();

  // Builds the server. Errors name `option`.
  absl::Status Start(const char* option, const Address& address, grpc::ServerBuilder& builder,
                     const std::shared_ptr<grpc::ServerCredentials>& credentials);

  // Keeps `calls_ahead` requested, so that a burst finds them ready.
  void Serve(UnaryCall::Method method, int calls_ahead);

  // Takes no more connections or calls, cancels those that outlast `patience`, and waits until
  // every call has been finished.
  void Shutdown(std::chrono::milliseconds patience);

  // Null if it has not been built.
  grpc::Server* server() const { return server_.get(); }
  int port() const { return port_; }

  // Those that are only requested count too, until Shutdown.
  std::int64_t unary_calls() const { return unary_calls_; }

 private:
  friend class StreamCall;
  friend class UnaryCall;

  // A commit answers many calls at once. Returns true for the first, which must wake the queue's
  // thread for them all.
  bool AddAnswer(UnaryCall& call);
  void SendAnswers();

  std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  std::unique_ptr<grpc::Server> server_;
  std::unique_ptr<grpc::experimental::ExternalConnectionAcceptor> acceptor_;
  std::unique_ptr<Listener> listener_;
  std::thread poller_;
  std::mutex answered_mutex_;
  std::vector<UnaryCall*> answered_;
  int port_ = 0;
  std::atomic<std::int64_t> unary_calls_ = 0;
  std::atomic<std::int64_t> stream_calls_ = 0;
};

}  // namespace fairfill::server
