#include "server/call/stream_call.h"

namespace fairfill::server {

void StreamCall::Serve(GrpcPort& port, grpc::AsyncGenericService& service, const React& react) {
  new StreamCall(port, service, react);
}

StreamCall::StreamCall(GrpcPort& port, grpc::AsyncGenericService& service, const React& react)
    : port_(port), service_(service), react_(react) {
  ++port.stream_calls_;
  context_.AsyncNotifyWhenDone(closed_.tag());  // It never comes for a call that did not arrive.
  service.RequestCall(&context_, &stream_, port.queue_.get(), port.queue_.get(), arrived_.tag());
}

StreamCall::~StreamCall() {
  reactor_.reset();
  --port_.stream_calls_;
}

void StreamCall::OnArrived(bool ok) {
  if (!ok) return delete this;
  Serve(port_, service_, react_);
  reactor_ = react_(*this);
}

void StreamCall::OnClosed(bool ok) {
  if (reactor_ && context_.IsCancelled()) reactor_->OnCancel();
  OnEnded(ok);
}

void StreamCall::OnEnded(bool /*ok*/) {
  if (--ends_to_come_ == 0) delete this;
}

}  // namespace fairfill::server
