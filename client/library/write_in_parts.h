#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <utility>

#include "absl/status/status.h"
#include "client/library/request_id.h"
#include "fairfill/v1/scheduler.pb.h"

// A write whose answer passes one reply is made in parts, each a call and a commit of its own.
namespace fairfill {

// Turns `request` into the one that follows `reply`. False if no request can.
template <typename Request, typename Response>
bool AdvanceToNextPart(Request& request, const Response& reply) {
  if (!reply.more()) return false;
  if (request.dry_run()) {
    // Each part of a dry run starts from the beginning, so its limits stay whole.
    if constexpr (requires { request.dry_run_skip(); }) {
      request.set_dry_run_skip(request.dry_run_skip() + 1);
      return true;
    }
    return false;
  }
  if constexpr (requires { request.max_evictions(); }) {
    if (request.has_max_evictions()) {
      std::int64_t left = request.max_evictions();
      for (const v1::Placement& evicted : reply.evictions()) left -= evicted.task_ids_size();
      request.set_max_evictions(std::max<std::int64_t>(left, 0));
    }
  }
  return true;
}

// Makes part after part with `send(request)`, and hands each reply to `on_reply`. Returns the first
// error; by then the parts before it have happened.
template <typename Request, typename Send, typename OnReply>
absl::Status WriteInParts(Request request, const Send& send, const OnReply& on_reply,
                          int first_part = 0) {
  const std::string id = request.request_id();
  for (int part = first_part;; ++part) {
    request.set_request_id(PartId(id, part));
    auto reply = send(std::as_const(request));
    if (!reply.ok()) return reply.status();
    const bool more = AdvanceToNextPart(request, *reply);
    on_reply(*std::move(reply));
    if (!more) return absl::OkStatus();
  }
}

// Goes on with a fill that began in another write, such as a Release, whose `reply` has `more`.
// Hands the later placements to `on_placements`, and updates the reply's revision and `more`.
template <typename Request, typename Response, typename Send, typename OnPlacements>
absl::Status FinishFill(const Request& request, Response& reply, const Send& allocate,
                        const OnPlacements& on_placements) {
  if (!reply.more() || request.dry_run()) return absl::OkStatus();
  v1::AllocateRequest rest;
  rest.set_request_id(request.request_id());
  const auto add = [&](const v1::AllocateResponse& part) {
    on_placements(part.placements());
    reply.set_revision(part.revision());
    reply.set_more(part.more());
  };
  return WriteInParts(rest, allocate, add, /*first_part=*/1);
}

}  // namespace fairfill
