#include "server/http/router.h"

namespace fairfill::server {

bool HttpRouter::IsProbe(const HttpRequest& request) const {
  const auto route = routes_.find(request.path());
  return route != routes_.end() && route->second.kind == HttpRoute::Kind::kProbe;
}

TurnTaker HttpRouter::SenderOf(const HttpRequest& request) const {
  const auto caller = access_.Authenticate({request.authorization, request.certificate_name});
  return caller.ok() ? (*caller)->turn_taker() : TurnTaker();
}

HttpReply HttpRouter::Answer(const HttpRequest& request) const {
  using Kind = HttpRoute::Kind;
  if (request.method != "GET" && request.method != "HEAD")
    return {.status = 405, .body = "only GET is served\n", .headers = {{"Allow", "GET, HEAD"}}};
  const auto route = routes_.find(request.path());
  if (route == routes_.end()) return {.status = 404, .body = "not found\n"};

  const Kind kind = route->second.kind;
  if ((kind == Kind::kPageFile || kind == Kind::kPageData) && !hosts_.Allows(request.host)) {
    return {.status = 403,
            .body =
                "the dashboard is not served under this Host; open it as localhost, or list "
                "the name in --http-allowed-hosts\n"};
  }
  if (kind == Kind::kMetrics || kind == Kind::kPageData) {
    const absl::Status status =
        access_.Authenticate({request.authorization, request.certificate_name}).status();
    if (!status.ok()) {
      return {.status = 401,
              .body = std::string(status.message()) + "\n",
              .headers = {{"WWW-Authenticate", "Bearer"}}};
    }
  }
  return route->second.get(request.query());
}

}  // namespace fairfill::server
