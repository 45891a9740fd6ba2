#pragma once

#include <grpcpp/generic/async_generic_service.h>

#include "server/call/grpc_port.h"

namespace fairfill::server {

// One RPC of any kind on a port's completion queue, as bytes. It holds no thread. gRPC's callback
// API does the same, but its threads take turns at reading the sockets, which costs every call on
// the port a further change of thread.
class StreamCall {
 public:
  // Has one operation under way at a time, and ends with Finish. It hears of each on the queue's
  // thread, and is destroyed there.
  class Reactor {
   public:
    virtual ~Reactor() = default;
    virtual void OnReadDone(bool ok) = 0;
    virtual void OnWriteDone(bool /*ok*/) {}
    virtual void OnCancel() {}
  };

  // Returns null if it has called Finish.
  using React = std::function<std::unique_ptr<Reactor>(StreamCall&)>;

  // Takes all calls to methods that no other service has. Its arguments must outlive the calls.
  static void Serve(GrpcPort& port, grpc::AsyncGenericService& service, const React& react);

  const std::string& method() const { return context_.method(); }

  void Read(grpc::ByteBuffer& message) { stream_.Read(&message, read_.tag()); }
  void Write(const grpc::ByteBuffer& message) { stream_.Write(message, written_.tag()); }
  void Finish(const grpc::Status& status) { stream_.Finish(status, finished_.tag()); }
  void FinishWith(const grpc::ByteBuffer& message) {
    stream_.WriteAndFinish(message, {}, grpc::Status::OK, finished_.tag());
  }

 private:
  class Event final : public QueueTag {
   public:
    using Handler = void (StreamCall::*)(bool ok);
    Event(StreamCall& call, Handler handler) : call_(call), handler_(handler) {}
    void Advance(bool ok) override { (call_.*handler_)(ok); }

   private:
    StreamCall& call_;
    Handler handler_;
  };

  StreamCall(GrpcPort& port, grpc::AsyncGenericService& service, const React& react);
  ~StreamCall();

  void OnArrived(bool ok);
  void OnRead(bool ok) { reactor_->OnReadDone(ok); }
  void OnWritten(bool ok) { reactor_->OnWriteDone(ok); }
  void OnClosed(bool ok);
  void OnEnded(bool ok);

  GrpcPort& port_;
  grpc::AsyncGenericService& service_;
  const React& react_;
  grpc::GenericServerContext context_;
  grpc::GenericServerAsyncReaderWriter stream_{&context_};
  std::unique_ptr<Reactor> reactor_;
  int ends_to_come_ = 2;  // Of Finish, and of the call itself.
  Event arrived_{*this, &StreamCall::OnArrived};
  Event read_{*this, &StreamCall::OnRead};
  Event written_{*this, &StreamCall::OnWritten};
  Event finished_{*this, &StreamCall::OnEnded};
  Event closed_{*this, &StreamCall::OnClosed};
};

}  // namespace fairfill::server
