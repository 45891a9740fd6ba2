#include "server/api/api.h"

#include "server/pipeline/refusals.h"

namespace fairfill::server {
namespace {

// Reads share one lock, so more threads would only wait for it.
constexpr int kWorkerThreads = 2;
constexpr std::size_t kMostWaitingCalls = 1024;
constexpr std::size_t kMostWaitingBytes = std::size_t{128} << 20U;

// A larger write is decoded by a worker, so that it does not hold up the network's thread.
constexpr std::size_t kLargestInlineRequest = 16 << 10;

}  // namespace

Api::Api(const Backend& backend)
    : backend_(backend), workers_(kWorkerThreads, kMostWaitingCalls, kMostWaitingBytes) {
  AddReadHandlers(handlers_);
  AddWriteHandlers(handlers_);
  AddRestoreHandler(handlers_);
}

const Api::Handler* Api::Find(std::string_view method) const {
  const auto handler = handlers_.find(method);
  return handler == handlers_.end() ? nullptr : &handler->second;
}

void Api::Dispatch(Call call) {
  const Handler* handler = Find(call.method);
  if (handler == nullptr) return call.finish(absl::UnimplementedError("it cannot be forwarded"));
  Dispatch(*handler, std::move(call));
}

void Api::Dispatch(const Handler& handler, Call call) {
  const auto run = [this, &handler](Call here) { Run(handler, std::move(here)); };
  handler.is_read ? backend_.node.Read(std::move(call), run)
                  : backend_.node.Route(std::move(call), run);
}

void Api::Run(const Handler& handler, Call call) {
  const std::size_t bytes = call.request.size();
  if (!handler.is_read && bytes <= kLargestInlineRequest)
    return handler.run(backend_, std::move(call));
  const auto shared = std::make_shared<Call>(std::move(call));
  if (!workers_.TrySubmit([this, &handler, shared] { handler.run(backend_, std::move(*shared)); },
                          bytes)) {
    shared->finish(Overloaded("calls are waiting"));
  }
}

}  // namespace fairfill::server
