#include "base/errors.h"
#include "proto_convert/model.h"
#include "server/api/streams.h"

namespace fairfill::server {
namespace {

constexpr std::size_t kResponseBytes = 512 << 10;
constexpr Seconds kLongestSilence(5);

// Empty for a change that concerns no framework.
struct FrameworkOf {
  std::string_view operator()(const ServerPut& /*put*/) const { return {}; }
  std::string_view operator()(const ServerRemoved& /*removed*/) const { return {}; }
  std::string_view operator()(const FrameworkPut& put) const { return put.framework->name; }
  std::string_view operator()(const FrameworkRemoved& removed) const { return removed.name; }
  std::string_view operator()(const TaskMarked& mark) const { return mark.task->framework; }
  std::string_view operator()(const ReservationPut& put) const { return put.reservation.framework; }
  std::string_view operator()(const QueuePut& /*put*/) const { return {}; }
  std::string_view operator()(const QueueRemoved& /*removed*/) const { return {}; }
  std::string_view operator()(const WindowPut& /*put*/) const { return {}; }
  std::string_view operator()(const WindowRemoved& /*removed*/) const { return {}; }
  std::string_view operator()(const UsageHalfLifeSet& /*set*/) const { return {}; }
  std::string_view operator()(const TaskUpdated& update) const { return update.task->framework; }
  std::string_view operator()(const auto& change) const { return change.framework; }
};

struct EventWriter {
  void operator()(const ServerPut& put) const { ToProto(*put.server, event.mutable_server_put()); }
  void operator()(const ServerRemoved& removed) const { event.set_server_removed(removed.name); }
  void operator()(const FrameworkPut& put) const {
    ToProto(*put.framework, event.mutable_framework_put());
  }
  void operator()(const FrameworkRemoved& removed) const {
    event.set_framework_removed(removed.name);
  }
  void operator()(const ReservationPut& put) const {
    ToProto(put.reservation, event.mutable_reservation_put());
  }

  void operator()(const TaskGranted& grant) const {
    ToProto(Task{grant.id, grant.framework, grant.server, time, {}, grant.devices},
            event.mutable_task_granted());
  }
  void operator()(const TaskUpdated& update) const {
    ToProto(*update.task, event.mutable_task_updated());
  }
  void operator()(const TaskMarked& mark) const {
    ToProto(*mark.task,
            mark.task->eviction ? event.mutable_task_marked() : event.mutable_task_spared());
  }
  void operator()(const TaskEnded& end) const {
    v1::TaskEnd* out = event.mutable_task_ended();
    out->set_id(end.id);
    out->set_framework(end.framework);
    out->set_server(end.server);
    out->set_reason(EnumToProto<v1::EndReason>(end.reason));
    out->set_for_framework(end.for_framework);
    out->set_ground(GroundToProto(end.ground));
  }
  void operator()(const LeaseChanged& lease) const {
    event.mutable_lease_changed()->set_framework(lease.framework);
    event.mutable_lease_changed()->set_expired(lease.expired);
  }
  void operator()(const QueuePut& put) const { ToProto(*put.queue, event.mutable_queue_put()); }
  void operator()(const QueueRemoved& removed) const { event.set_queue_removed(removed.name); }
  void operator()(const WindowPut& put) const { ToProto(*put.window, event.mutable_window_put()); }
  void operator()(const WindowRemoved& removed) const { event.set_window_removed(removed.name); }
  void operator()(const UsageHalfLifeSet& /*set*/) const {}

  v1::Event& event;
  absl::Time time;
};

class Watcher {
 public:
  Watcher(std::string framework, Revision revision, const Send<v1::WatchResponse>& send)
      : framework_(std::move(framework)), revision_(revision), send_(send) {}

  Revision revision() const { return revision_; }

  // Both return false once the stream is broken.
  bool Forward(const Entry& records, std::mutex& turn) {
    std::unique_lock lock(turn);
    for (const std::shared_ptr<const Record>& record : records) {
      for (const Change& change : record->plan.changes) {
        if (!framework_.empty() && std::visit(FrameworkOf{}, change) != framework_) continue;
        if (std::holds_alternative<UsageHalfLifeSet>(change))
          continue;  // The API has no such object.
        if (bytes_ >= kResponseBytes) {
          lock.unlock();
          if (!Flush()) return false;
          lock.lock();
        }
        v1::Event& event = *response_.add_events();
        event.set_revision(record->revision);
        ToProto(record->plan.time, event.mutable_event_time());
        std::visit(EventWriter{event, record->plan.time}, change);
        bytes_ += event.ByteSizeLong();
      }
      revision_ = record->revision;
    }
    lock.unlock();
    return (bytes_ == 0 && silence_.elapsed() < kLongestSilence) || Flush();
  }

  bool Flush() {
    response_.set_revision(revision_);
    const bool sent = send_(response_);
    response_ = {};
    bytes_ = 0;
    silence_ = {};
    return sent;
  }

 private:
  const std::string framework_;
  Revision revision_;  // Every change up to it is sent, or in `response_`.
  const Send<v1::WatchResponse>& send_;
  v1::WatchResponse response_;
  std::size_t bytes_ = 0;
  Stopwatch silence_;
};

}  // namespace

absl::Status Watch(History& history, const v1::WatchRequest& request,
                   const Send<v1::WatchResponse>& send,
                   const std::function<absl::Status()>& may_go_on,
                   const std::function<void()>& pause, std::mutex& turn) {
  Watcher watcher(request.framework(),
                  request.has_after_revision() ? request.after_revision() : history.latest(), send);
  FAIRFILL_RETURN_IF_ERROR(history.After(watcher.revision(), absl::ZeroDuration()).status());
  Stopwatch unchecked;
  for (bool open = watcher.Flush(); open;) {
    FAIRFILL_ASSIGN_OR_RETURN(const Entry records,
                              history.After(watcher.revision(), absl::Seconds(1)));
    if (unchecked.elapsed() >= Seconds(1)) {
      FAIRFILL_RETURN_IF_ERROR(may_go_on());
      unchecked = {};
    }
    open = watcher.Forward(records, turn);
    if (!records.empty()) pause();
  }
  return absl::CancelledError("the watcher has gone");
}

}  // namespace fairfill::server
