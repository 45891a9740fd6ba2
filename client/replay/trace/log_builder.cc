#include "client/replay/trace/log_builder.h"

#include <algorithm>

#include "base/errors.h"
#include "base/text.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/validate.h"

namespace fairfill::replay {

LogBuilder::LogBuilder(const ClusterSpec& cluster, importer::Warnings& warnings)
    : warnings_(warnings) {
  const auto [resource, amount] = *OneProcessor().begin();
  for (const Server& server : cluster.servers) {
    const auto capacity = server.capacity.find(resource);
    const bool active = server.state.value_or(ServerState::kActive) == ServerState::kActive;
    if (active && capacity != server.capacity.end())
      cluster_processors_ += capacity->second / amount;
  }
  for (const Queue& queue : cluster.queues) {
    queues_by_last_part_[queue.name.substr(queue.name.rfind('/') + 1)].push_back(&queue);
  }
}

const char* LogBuilder::ReasonToLeaveOut(const LoggedJob& logged, std::int64_t processors) const {
  if (logged.run_time <= absl::ZeroDuration()) return "jobs with no run time are left out";
  if (!logged.submitted) return "jobs with no submit time are left out";
  if (processors <= 0) return "jobs with no processors are left out";
  if (processors > cluster_processors_) return "jobs with more CPUs than the cluster are left out";
  if (processors > limits::kMinTasks) return "jobs above the limit on a gang's size are left out";
  return nullptr;
}

absl::StatusOr<Queue> LogBuilder::QueueOf(const std::string& user) const {
  FAIRFILL_RETURN_IF_ERROR(ValidateQueueName("user", user));
  const auto found = queues_by_last_part_.find(user);
  if (found == queues_by_last_part_.end()) return Queue{.name = user};
  const std::vector<const Queue*>& queues = found->second;
  if (queues.size() == 1) return *queues[0];
  return InvalidField("user", user,
                      "could belong to the queue " + Printable(queues[0]->name) + " or " +
                          Printable(queues[1]->name) + "; keep one of them in the cluster file");
}

absl::Status LogBuilder::Add(const LoggedJob& logged) {
  const std::int64_t processors =
      logged.requested_processors > 0 ? logged.requested_processors : logged.allocated_processors;
  if (const char* reason = ReasonToLeaveOut(logged, processors)) {
    warnings_.Add(reason, "job " + std::string(logged.id));  // A bare id reads as a count.
    ++trace_.left_out_jobs;
    return absl::OkStatus();
  }
  const auto [user, is_new] =
      user_places_.try_emplace(logged.user.empty() ? "unknown" : logged.user, trace_.users.size());
  if (is_new) {
    if (user_places_.size() > limits::kQueues) return OverLimit("user", limits::kQueues, "users");
    FAIRFILL_ASSIGN_OR_RETURN(trace_.users.emplace_back(), QueueOf(user->first));
  }
  const bool limited = logged.requested_time > absl::ZeroDuration();
  trace_.jobs.push_back(
      {.owner = user->second,
       .arrival = logged.submitted.value_or(absl::ZeroDuration()),
       .duration = limited ? std::min(logged.run_time, logged.requested_time) : logged.run_time,
       .tasks = processors,
       .expected_runtime = std::min(logged.requested_time, limits::kDuration)});
  return absl::OkStatus();
}

}  // namespace fairfill::replay
