#include "server/call/grpc_port.h"

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "server/call/grpc_status.h"

namespace fairfill::server {

UnaryCall::UnaryCall(GrpcPort& port, std::shared_ptr<const Method> method)
    : port_(port), method_(std::move(method)), responder_(&context_) {
  ++port.unary_calls_;
  method_->request(&context_, &request_, &responder_, port.queue_.get(), tag());
}

UnaryCall::~UnaryCall() {
  if (unread_bytes_ != nullptr) *unread_bytes_ -= reply_.size();
  --port_.unary_calls_;
}

void UnaryCall::Advance(bool ok) {
  if (stage_ == Stage::kAnswering) return port_.SendAnswers();
  if (!ok || stage_ == Stage::kSending) return delete this;
  stage_ = Stage::kAnswering;
  new UnaryCall(port_, method_);
  method_->handle(*this);
}

void UnaryCall::Finish(const absl::StatusOr<std::string>& reply,
                       std::atomic<std::size_t>* unread_bytes) {
  if (reply.ok()) {
    reply_ = grpc::Slice(*reply);
    unread_bytes_ = unread_bytes;
    if (unread_bytes_ != nullptr) *unread_bytes_ += reply_.size();
  } else {
    status_ = ToGrpc(reply.status());
  }
  if (port_.AddAnswer(*this))
    wake_up_.emplace().Set(port_.queue_.get(), gpr_inf_past(GPR_CLOCK_MONOTONIC), tag());
}

void UnaryCall::Send() {
  stage_ = Stage::kSending;
  if (!status_.ok()) return responder_.FinishWithError(status_, tag());
  responder_.Finish(grpc::ByteBuffer(&reply_, 1), status_, tag());
}

bool GrpcPort::AddAnswer(UnaryCall& call) {
  const std::lock_guard lock(answered_mutex_);
  answered_.push_back(&call);
  return answered_.size() == 1;
}

void GrpcPort::SendAnswers() {
  std::unique_lock lock(answered_mutex_);
  const std::vector<UnaryCall*> calls = std::exchange(answered_, {});
  lock.unlock();
  for (UnaryCall* call : calls) call->Send();
}

GrpcPort::~GrpcPort() {
  if (queue_) queue_->Shutdown();
  if (poller_.joinable()) poller_.join();
}

absl::Status GrpcPort::Start(const char* option, const Address& address,
                             grpc::ServerBuilder& builder,
                             const std::shared_ptr<grpc::ServerCredentials>& credentials) {
  FAIRFILL_ASSIGN_OR_RETURN(listener_, Listener::Bind(option, address));
  port_ = listener_->port();
  acceptor_ = builder.experimental().AddExternalConnectionAcceptor(
      grpc::ServerBuilder::experimental_type::ExternalConnectionType::FROM_FD, credentials);
  builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 60'000);  // Finds clients that vanished.
  queue_ = builder.AddCompletionQueue();
  server_ = builder.BuildAndStart();
  if (!server_) return absl::InternalError(absl::StrCat(option, ": gRPC did not start"));
  poller_ = std::thread([this] {
    void* tag = nullptr;
    for (bool ok = false; queue_->Next(&tag, &ok);) static_cast<QueueTag*>(tag)->Advance(ok);
  });
  return listener_->Start([this](int socket) {
    grpc::experimental::ExternalConnectionAcceptor::NewConnectionParameters connection;
    connection.fd = socket;
    acceptor_->HandleNewConnection(&connection);
  });
}

void GrpcPort::Serve(UnaryCall::Method method, int calls_ahead) {
  const auto shared = std::make_shared<const UnaryCall::Method>(std::move(method));
  for (int i = 0; i < calls_ahead; ++i) new UnaryCall(*this, shared);
}

void GrpcPort::Shutdown(std::chrono::milliseconds patience) {
  listener_.reset();
  if (server_) server_->Shutdown(std::chrono::system_clock::now() + patience);
  while (unary_calls_ + stream_calls_ > 0)
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

}  // namespace fairfill::server
