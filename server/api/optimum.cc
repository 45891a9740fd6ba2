#include "server/api/optimum.h"

#include "fairfill/v1/optimum.pb.h"
#include "server/api/request.h"
#include "server/pipeline/refusals.h"

namespace fairfill::server {

absl::StatusOr<std::string> ServeOptimum(const Backend& backend, const std::string& request_bytes,
                                         const std::function<bool()>& caller_has_gone) {
  v1::OptimumRequest request;
  FAIRFILL_RETURN_IF_ERROR(ParseRequest(request_bytes, request));
  const auto [revision, snapshot] = backend.replica.Read([](const Replica::View& view) {
    return std::pair(view.state.revision, SpecSnapshot(view.cluster()));
  });
  absl::StatusOr<v1::OptimumResponse> response = backend.solver.Answer(
      snapshot.ToSpec(), request, [&] { return caller_has_gone() || backend.optimum.stopping(); });
  if (!response.ok()) return backend.optimum.stopping() ? ShuttingDown() : response.status();
  response->set_revision(revision);
  return response->SerializeAsString();
}

}  // namespace fairfill::server
