#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "client/library/merge_replies.h"
#include "client/library/write_in_parts.h"
#include "fairfill/client.h"
#include "fairfill/v1/scheduler.grpc.pb.h"

namespace fairfill {

// A gRPC channel to each replica, and what every call on them needs.
class Client::Connection {
 public:
  using Stub = v1::Scheduler::Stub;
  using Rpc = std::function<grpc::Status(Stub&, grpc::ClientContext&)>;

  explicit Connection(const ClientOptions& options);

  absl::Duration timeout() const { return options_.timeout; }

  // Waits for a replica until `connect_by`, then runs `rpc` once.
  absl::Status Attempt(absl::Time connect_by, absl::Time finish_by, const Rpc& rpc);

  // Runs `rpc` until it succeeds, fails for good or runs out of time.
  absl::Status Retrying(const Rpc& rpc);

  template <typename Request, typename Response>
  using Method = grpc::Status (Stub::*)(grpc::ClientContext*, const Request&, Response*);

  template <typename Request, typename Response>
  absl::StatusOr<Response> Read(Method<Request, Response> method, const Request& request) {
    Response response;
    absl::Status status = Retrying([&](Stub& stub, grpc::ClientContext& context) {
      return (stub.*method)(&context, request, &response);
    });
    if (!status.ok()) return status;
    return response;
  }

  template <typename Request, typename Response>
  absl::StatusOr<Response> Write(Method<Request, Response> method, Request& request) {
    EnsureRequestId(request);
    return Read(method, request);
  }

  template <typename Request>
  bool FollowsMore(const Request& request) const {
    return options_.follow_more && !request.dry_run();
  }

  // A write whose reply may have `more`.
  template <typename Request, typename Response>
  absl::StatusOr<Response> WriteToEnd(Method<Request, Response> method, Request& request) {
    if (!FollowsMore(request)) return Write(method, request);
    EnsureRequestId(request);
    Response whole;
    absl::Status status = WriteInParts(
        request, [&](const Request& part) { return Read(method, part); },
        [&](Response reply) { MergeReplies(whole, std::move(reply)); });
    if (!status.ok()) return status;
    return whole;
  }

  // A write that may also fill, and leaves what its reply cannot hold to Allocate.
  template <typename Request, typename Response>
  absl::StatusOr<Response> WriteAndFill(Method<Request, Response> method, Request& request) {
    absl::StatusOr<Response> whole = Write(method, request);
    if (!whole.ok() || !FollowsMore(request)) return whole;
    absl::Status status = FinishFill(
        request, *whole,
        [&](const v1::AllocateRequest& part) { return Read(&Stub::Allocate, part); },
        [&](const auto& placements) { whole->mutable_placements()->MergeFrom(placements); });
    if (!status.ok()) return status;
    return whole;
  }

  // Visits the `items` of every page, and returns the revision of the first.
  template <typename Request, typename Response, typename Item>
  absl::StatusOr<std::uint64_t> List(
      Method<Request, Response> method, Request& request,
      const google::protobuf::RepeatedPtrField<Item>& (Response::*items)() const,
      const Visitor<Item>& visit) {
    constexpr int kLargestPage = 10'000;
    if (request.page_size() == 0) request.set_page_size(kLargestPage);
    std::uint64_t first_revision = 0;
    for (bool first = true; first || !request.page_token().empty(); first = false) {
      const absl::StatusOr<Response> page = Read(method, request);
      if (!page.ok()) return page.status();
      if (first) first_revision = page->revision();
      for (const Item& item : ((*page).*items)()) visit(item);
      request.set_page_token(page->next_page_token());
    }
    return first_revision;
  }

  template <typename Request>
  static void EnsureRequestId(Request& request) {
    if (request.request_id().empty() && !request.dry_run()) request.set_request_id(NewRequestId());
  }

 private:
  struct Replica {
    std::shared_ptr<grpc::Channel> channel;
    std::unique_ptr<Stub> stub;
  };

  // Returns the index of a replica that is connected, trying the preferred one first.
  absl::StatusOr<std::size_t> Connect(absl::Time deadline);
  void Prepare(grpc::ClientContext& context, absl::Time deadline) const;

  const ClientOptions options_;
  std::vector<Replica> replicas_;
  std::atomic<std::size_t> preferred_ = 0;
  std::atomic<bool> ever_connected_ = false;
};

}  // namespace fairfill
