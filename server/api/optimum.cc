#include "server/api/optimum.h"

#include "proto_convert/optimum.h"
#include "server/api/request.h"
#include "server/pipeline/refusals.h"

namespace fairfill::server {
namespace {

constexpr std::size_t kOptimumBytes = 7 << 19;  // Leaves room within 4 MiB for the last items.
constexpr Seconds kCallerCheckPeriod{0.02};     // The solver asks far more often.

}  // namespace

absl::StatusOr<std::string> ServeOptimum(const Backend& backend, const std::string& request_bytes,
                                         const std::function<bool()>& caller_has_gone) {
  v1::OptimumRequest request;
  FAIRFILL_RETURN_IF_ERROR(ParseRequest(request_bytes, request));
  const auto [revision, snapshot] = backend.replica.Read([](const Replica::View& view) {
    return std::pair(view.state.revision, SpecSnapshot(view.cluster()));
  });
  Stopwatch since_check;
  bool gone = false;
  const auto cancelled = [&] {
    if (!gone && since_check.elapsed() >= kCallerCheckPeriod) {
      gone = caller_has_gone();
      since_check = {};
    }
    return gone || backend.optimum.stopping();
  };
  absl::StatusOr<v1::OptimumResponse> response =
      AnswerOptimum(snapshot.ToSpec(), request, kOptimumBytes, cancelled);
  if (!response.ok()) return backend.optimum.stopping() ? ShuttingDown() : response.status();
  response->set_revision(revision);
  return response->SerializeAsString();
}

}  // namespace fairfill::server
