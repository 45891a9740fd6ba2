#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "server/api/workers.h"
#include "server/node/node.h"
#include "server/optimum/tracker.h"
#include "server/pipeline/replica.h"

namespace fairfill::server {

// What the handlers work on.
struct Backend {
  Replica& replica;
  Node& node;
  const OptimumTracker& optimum;
  Solver& solver;
};

// The unary RPCs, apart from their transport. Thread-safe.
class Api {
 public:
  struct Handler {
    bool is_read;
    std::function<void(const Backend&, Call)> run;
    bool is_slow = false;  // It may compute for seconds, though not under the replica's lock.
  };
  using Handlers = std::map<std::string, Handler, std::less<>>;

  Api(const Backend& backend, Observer& observer);

  const Backend& backend() const { return backend_; }

  // Null for an RPC that takes long or streams its answer, and so has a thread to itself.
  const Handler* Find(std::string_view method) const;

  // These return at once. The second finds the handler by the call's method.
  void Dispatch(const Handler& handler, Call call);
  void Dispatch(Call call);

 private:
  void Run(const Handler& handler, Call call);

  Backend backend_;
  Handlers handlers_;
  Workers workers_;
  Workers slow_workers_;
};

void AddReadHandlers(Api::Handlers& handlers);
void AddWriteHandlers(Api::Handlers& handlers);
void AddRestoreHandler(Api::Handlers& handlers);  // Its request holds the whole backup.

}  // namespace fairfill::server
