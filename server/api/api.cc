#include "server/api/api.h"

#include "server/pipeline/refusals.h"

namespace fairfill::server {
namespace {

// Reads share one lock, so more threads would only wait for it.
constexpr int kWorkerThreads = 2;
// A tenant has one of these at a time, so a few tenants cannot keep them all.
constexpr int kSlowWorkerThreads = 4;

// A larger write is decoded by a worker, so that it does not hold up the network's thread.
constexpr std::size_t kLargestInlineRequest = 16 << 10;

}  // namespace

Api::Api(const Backend& backend, Observer& observer)
    : backend_(backend),
      workers_(kWorkerThreads, observer),
      slow_workers_(kSlowWorkerThreads, observer) {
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
  const TurnTaker caller = call.caller->turn_taker();
  const auto shared = std::make_shared<Call>(std::move(call));
  const auto run = [this, &handler, shared] { handler.run(backend_, std::move(*shared)); };
  if (!(handler.is_slow ? slow_workers_ : workers_).TrySubmit(caller, run, bytes))
    shared->finish(Overloaded("calls are waiting"));
}

}  // namespace fairfill::server
