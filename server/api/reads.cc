// The unary RPCs that read. Each works on the replica at one revision.

#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/time/clock.h"
#include "proto_convert/model.h"
#include "proto_convert/reports.h"
#include "scheduler_core/cluster/describe.h"
#include "server/api/api.h"
#include "server/api/request.h"

namespace fairfill::server {
namespace {

using View = Replica::View;

// A token holds the last key of the page before, so writes between pages neither skip nor repeat
// an item that stays.
class Page {
 public:
  template <typename Request>
  static absl::StatusOr<Page> For(const Request& request, char kind) {
    constexpr int kDefaultSize = 1000;
    constexpr int kLargestSize = 10'000;
    if (request.page_size() < 0)
      return InvalidField("page_size", absl::StrCat(request.page_size()), "must not be negative");
    Page page;
    page.kind_ = kind;
    page.size_ =
        request.page_size() == 0 ? kDefaultSize : std::min(request.page_size(), kLargestSize);
    if (request.page_token().empty()) return page;
    if (!absl::WebSafeBase64Unescape(request.page_token(), &page.after_) ||
        !page.after_.starts_with(kind)) {
      return BadToken(request.page_token());
    }
    page.after_.erase(0, 1);
    return page;
  }

  static absl::Status BadToken(const std::string& token) {
    return InvalidField("page_token", token, "not a token that this method returned");
  }

  const std::string& after() const { return after_; }
  int size() const { return size_; }

  // Keeps the item just added, or takes it out again and ends the page.
  template <typename Items, typename Response>
  bool Keep(std::string key, Items& items, Response& response) {
    constexpr std::size_t kLargestBytes = std::size_t{3} << 20U;
    bytes_ += items.rbegin()->ByteSizeLong();
    if (items.size() == 1 || (items.size() <= size_ && bytes_ <= kLargestBytes)) {
      last_ = std::move(key);
      return true;
    }
    items.RemoveLast();
    response.set_next_page_token(absl::WebSafeBase64Escape(kind_ + last_));
    return false;
  }

 private:
  char kind_ = 0;
  int size_ = 0;
  std::string after_;
  std::string last_;
  std::size_t bytes_ = 0;
};

absl::Status Read(const v1::GetServerRequest& request, const View& view,
                  v1::GetServerResponse& out) {
  const ServerSlot slot = view.cluster().servers().Find(request.name());
  if (slot == kNoSlot) return NoSuchServer("name", request.name());
  *out.mutable_server() = ToMessage(view.reporter.DescribeServer(slot));
  return absl::OkStatus();
}

absl::Status Read(const v1::GetFrameworkRequest& request, const View& view,
                  v1::GetFrameworkResponse& out) {
  const FrameworkSlot slot = view.cluster().frameworks().Find(request.name());
  if (slot == kNoSlot) return NoSuchFramework("name", request.name());
  *out.mutable_framework() = ToMessage(view.reporter.DescribeFramework(slot, absl::Now()));
  return absl::OkStatus();
}

absl::Status Read(const v1::ListServersRequest& request, const View& view,
                  v1::ListServersResponse& out) {
  FAIRFILL_ASSIGN_OR_RETURN(Page page, Page::For(request, 's'));
  const auto& servers = view.cluster().servers().in_order();
  for (auto server = servers.upper_bound(page.after()); server != servers.end(); ++server) {
    *out.add_servers() = ToMessage(view.reporter.DescribeServer(server->second));
    if (!page.Keep(server->first, *out.mutable_servers(), out)) break;
  }
  return absl::OkStatus();
}

absl::Status Read(const v1::ListFrameworksRequest& request, const View& view,
                  v1::ListFrameworksResponse& out) {
  FAIRFILL_ASSIGN_OR_RETURN(Page page, Page::For(request, 'f'));
  const auto& frameworks = view.cluster().frameworks().in_order();
  for (auto framework = frameworks.upper_bound(page.after()); framework != frameworks.end();
       ++framework) {
    *out.add_frameworks() =
        ToMessage(view.reporter.DescribeFramework(framework->second, absl::Now()));
    if (!page.Keep(framework->first, *out.mutable_frameworks(), out)) break;
  }
  return absl::OkStatus();
}

absl::Status Read(const v1::ListQueuesRequest& request, const View& view,
                  v1::ListQueuesResponse& out) {
  FAIRFILL_ASSIGN_OR_RETURN(Page page, Page::For(request, 'q'));
  for (const QueueStatus& status : view.reporter.DescribeQueues(absl::Now())) {
    if (status.queue->name <= page.after()) continue;
    *out.add_queues() = ToMessage(status);
    if (!page.Keep(status.queue->name, *out.mutable_queues(), out)) break;
  }
  return absl::OkStatus();
}

absl::Status Read(const v1::ListWindowsRequest& request, const View& view,
                  v1::ListWindowsResponse& out) {
  FAIRFILL_ASSIGN_OR_RETURN(Page page, Page::For(request, 'w'));
  absl::btree_map<std::string_view, const WindowEntry*> by_name;
  for (const WindowEntry& window : view.cluster().calendar().windows())
    by_name[window.spec->name] = &window;
  for (auto window = by_name.upper_bound(page.after()); window != by_name.end(); ++window) {
    *out.add_windows() = ToMessage(DescribeWindow(view.cluster(), *window->second, absl::Now()));
    if (!page.Keep(std::string(window->first), *out.mutable_windows(), out)) break;
  }
  return absl::OkStatus();
}

absl::Status Read(const v1::ListTasksRequest& request, const View& view,
                  v1::ListTasksResponse& out) {
  FAIRFILL_ASSIGN_OR_RETURN(Page page, Page::For(request, 't'));
  // A list that took in the tasks granted since its first page might never end.
  TaskId after = 0;
  TaskId beyond = view.cluster().next_task_id();
  if (const std::pair<std::string, std::string> ids = absl::StrSplit(page.after(), '-');
      !page.after().empty() &&
      !(absl::SimpleAtoi(ids.first, &after) && absl::SimpleAtoi(ids.second, &beyond))) {
    return Page::BadToken(request.page_token());
  }
  for (const TaskId id :
       view.reporter.FindTasks(request.framework(), request.server(), after, page.size() + 1)) {
    if (id >= beyond) break;
    ToProto(Describe(view.cluster(), id), out.add_tasks());
    if (!page.Keep(absl::StrCat(id, "-", beyond), *out.mutable_tasks(), out)) break;
  }
  return absl::OkStatus();
}

absl::Status Read(const v1::ListReservationsRequest& request, const View& view,
                  v1::ListReservationsResponse& out) {
  FAIRFILL_ASSIGN_OR_RETURN(Page page, Page::For(request, 'r'));
  for (const Reservation& reservation : view.reporter.Reservations()) {
    // The separator sorts before any character of a name.
    std::string key = absl::StrCat(reservation.framework, "\1", reservation.server, "\1",
                                   static_cast<int>(reservation.kind));
    if (key <= page.after()) continue;
    ToProto(reservation, out.add_reservations());
    if (!page.Keep(std::move(key), *out.mutable_reservations(), out)) break;
  }
  return absl::OkStatus();
}

absl::Status Read(const v1::GetSummaryRequest& /*request*/, const View& view,
                  v1::GetSummaryResponse& out) {
  out = ToMessage(view.reporter.Summarize());
  out.set_policy(view.reporter.policy().name);
  return absl::OkStatus();
}

absl::StatusOr<std::string> Explain(Replica& replica, const std::string& request_bytes) {
  v1::ExplainRequest request;
  FAIRFILL_RETURN_IF_ERROR(ParseRequest(request_bytes, request));
  v1::ExplainResponse response;
  Explanation explanation;
  ReallocationTrial trial;
  FAIRFILL_RETURN_IF_ERROR(replica.Read([&](const View& view) {
    const FrameworkSlot slot = view.cluster().frameworks().Find(request.framework());
    if (slot == kNoSlot) return NoSuchFramework("framework", request.framework());
    explanation =
        view.reporter.Explain(slot, absl::Now(), request.skip_advice() ? nullptr : &trial);
    response.set_revision(view.state.revision);
    return absl::OkStatus();
  }));
  if (request.skip_advice()) {
    explanation.advice.clear();
  } else {
    trial.Run(explanation.advice);
  }
  *response.mutable_explanation() = ToMessage(explanation);
  return response.SerializeAsString();
}

template <typename Request, typename Response>
Api::Handler Reading() {
  return {true, [](const Backend& backend, const Call& call) {
            Request request;
            Response response;
            absl::Status status = ParseRequest(call.request, request);
            if (status.ok()) {
              status = backend.replica.Read([&](const View& view) {
                absl::Status outcome = Read(request, view, response);
                response.set_revision(view.state.revision);
                return outcome;
              });
            }
            status.ok() ? call.finish(response.SerializeAsString()) : call.finish(status);
          }};
}

}  // namespace

void AddReadHandlers(Api::Handlers& handlers) {
  handlers.insert({
      {"GetServer", Reading<v1::GetServerRequest, v1::GetServerResponse>()},
      {"ListServers", Reading<v1::ListServersRequest, v1::ListServersResponse>()},
      {"GetFramework", Reading<v1::GetFrameworkRequest, v1::GetFrameworkResponse>()},
      {"ListFrameworks", Reading<v1::ListFrameworksRequest, v1::ListFrameworksResponse>()},
      {"ListQueues", Reading<v1::ListQueuesRequest, v1::ListQueuesResponse>()},
      {"ListWindows", Reading<v1::ListWindowsRequest, v1::ListWindowsResponse>()},
      {"ListTasks", Reading<v1::ListTasksRequest, v1::ListTasksResponse>()},
      {"ListReservations", Reading<v1::ListReservationsRequest, v1::ListReservationsResponse>()},
      {"GetSummary", Reading<v1::GetSummaryRequest, v1::GetSummaryResponse>()},
      {"Explain",
       {.is_read = true,
        .run = [](const Backend& backend,
                  const Call& call) { call.finish(Explain(backend.replica, call.request)); },
        .is_slow = true}},
  });
}

}  // namespace fairfill::server
