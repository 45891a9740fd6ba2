#pragma once

#include <atomic>
#include <functional>
#include <memory>

#include "fairfill/client.h"
#include "fairfill/v1/scheduler.grpc.pb.h"

namespace fairfill {

// The gRPC channel, and what every call on it needs.
class Client::Connection {
 public:
  using Stub = v1::Scheduler::Stub;
  using Rpc = std::function<grpc::Status(Stub&, grpc::ClientContext&)>;

  explicit Connection(const ClientOptions& options);

  absl::Duration timeout() const { return options_.timeout; }

  // Waits for the service until `connect_by`, then runs `rpc` once.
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
    Identify(request);
    return Read(method, request);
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
  static void Identify(Request& request) {
    if (request.request_id().empty() && !request.dry_run()) request.set_request_id(NewRequestId());
  }

 private:
  absl::Status Connect(absl::Time deadline);
  void Prepare(grpc::ClientContext& context, absl::Time deadline) const;

  const ClientOptions options_;
  const std::shared_ptr<grpc::Channel> channel_;
  const std::unique_ptr<Stub> stub_;
  std::atomic<bool> ever_connected_ = false;
};

}  // namespace fairfill
