#include "server/rpc/health.h"

#include <optional>

#include "base/errors.h"
#include "fairfill/v1/scheduler.grpc.pb.h"
#include "grpc/health/v1/health.pb.h"
#include "server/call/grpc_status.h"
#include "server/rpc/message_bytes.h"

namespace fairfill::server {
namespace {

using HealthResponse = grpc::health::v1::HealthCheckResponse;

// Whether the request names a service that is known.
absl::StatusOr<bool> IsKnownService(bool arrived, grpc::ByteBuffer& message) {
  if (!arrived) return absl::CancelledError("no request arrived");
  grpc::health::v1::HealthCheckRequest request;
  FAIRFILL_RETURN_IF_ERROR(TakeSmallRequest(message, request));
  return request.service().empty() || request.service() == v1::Scheduler::service_full_name();
}

grpc::ByteBuffer HealthReply(bool known, bool serving) {
  HealthResponse response;
  response.set_status(serving ? HealthResponse::SERVING : HealthResponse::NOT_SERVING);
  if (!known) response.set_status(HealthResponse::SERVICE_UNKNOWN);
  return BufferOf(response);
}

}  // namespace

class Health::CheckCall : public StreamCall::Reactor {
 public:
  CheckCall(StreamCall& call, Health& health) : call_(call), health_(health) {
    call_.Read(message_);
  }

  void OnReadDone(bool ok) override {
    const absl::StatusOr<bool> known = IsKnownService(ok, message_);
    if (!known.ok()) return call_.Finish(ToGrpc(known.status()));
    if (!*known) return call_.Finish({grpc::StatusCode::NOT_FOUND, "service name unknown"});
    {
      const std::lock_guard lock(health_.mutex_);
      message_ = HealthReply(true, health_.serving_);
    }
    call_.FinishWith(message_);
  }

 private:
  StreamCall& call_;
  Health& health_;
  grpc::ByteBuffer message_;
};

// One read or write is under way at a time. When it ends, Advance decides on the next.
class Health::WatchCall : public StreamCall::Reactor {
 public:
  WatchCall(StreamCall& call, Health& health) : call_(call), health_(health) {
    call_.Read(message_);
  }

  ~WatchCall() override {
    const std::lock_guard lock(health_.mutex_);
    health_.watches_.erase(this);
  }

  void OnReadDone(bool ok) override {
    const absl::StatusOr<bool> known = IsKnownService(ok, message_);
    if (!known.ok()) return call_.Finish(ToGrpc(known.status()));
    const std::lock_guard lock(health_.mutex_);
    health_.watches_.insert(this);
    known_ = *known;
    busy_ = false;
    Advance();
  }

  void OnWriteDone(bool ok) override {
    const std::lock_guard lock(health_.mutex_);
    cancelled_ |= !ok;
    busy_ = false;
    Advance();
  }

  void OnCancel() override {
    const std::lock_guard lock(health_.mutex_);
    cancelled_ = true;
    Advance();
  }

  // With the mutex held.
  void Advance() {
    const bool serving = known_ && health_.serving_;
    if (busy_ || (!cancelled_ && sent_ == serving)) return;
    busy_ = true;
    if (cancelled_) return call_.Finish(grpc::Status::CANCELLED);
    sent_ = serving;
    message_ = HealthReply(known_, serving);
    call_.Write(message_);
  }

 private:
  StreamCall& call_;
  Health& health_;
  grpc::ByteBuffer message_;
  std::optional<bool> sent_;
  bool known_ = false;
  bool busy_ = true;
  bool cancelled_ = false;
};

std::unique_ptr<StreamCall::Reactor> Health::NewCheck(StreamCall& call) {
  return std::make_unique<CheckCall>(call, *this);
}
std::unique_ptr<StreamCall::Reactor> Health::NewWatch(StreamCall& call) {
  return std::make_unique<WatchCall>(call, *this);
}

void Health::SetServing(bool serving) {
  const std::lock_guard lock(mutex_);
  if (std::exchange(serving_, serving) == serving) return;
  for (WatchCall* watch : watches_) watch->Advance();
}

}  // namespace fairfill::server
