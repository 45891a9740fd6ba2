#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "server/access/caller.h"
#include "server/api/workers.h"
#include "server/optimum/tracker.h"
#include "server/pipeline/pipeline.h"

namespace fairfill::server {

// What the handlers work on.
struct Backend {
  Replica& replica;
  Pipeline& pipeline;
  const OptimumTracker& optimum;
};

// One unary RPC, as bytes. Its caller's role has been checked.
struct Call {
  const char* method;
  std::shared_ptr<const Caller> caller;
  std::string request;
  std::function<void(absl::StatusOr<std::string>)> finish;  // To be called once, from any thread.
};

// The unary RPCs, apart from their transport. Thread-safe.
class Api {
 public:
  struct Handler {
    bool is_read;
    std::function<void(const Backend&, Call)> run;
  };
  using Handlers = std::map<std::string, Handler, std::less<>>;

  explicit Api(const Backend& backend);

  const Backend& backend() const { return backend_; }

  // Null for an RPC that streams or takes long, and so has a thread to itself.
  const Handler* Find(std::string_view method) const;

  // Returns at once.
  void Dispatch(const Handler& handler, Call call);

 private:
  Backend backend_;
  Handlers handlers_;
  Workers workers_;
};

void AddReadHandlers(Api::Handlers& handlers);
void AddWriteHandlers(Api::Handlers& handlers);

}  // namespace fairfill::server
