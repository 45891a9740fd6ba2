#include "client/command/output/queue_view.h"

#include <algorithm>
#include <map>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "client/command/output/message_json.h"
#include "client/command/output/table.h"
#include "client/command/output/units.h"

namespace fairfill::cli {
namespace {

std::string WaitingWork(const v1::QueueStatus& status) {
  if (status.waiting_tasks() == 0) return "";
  return Counted(status.waiting_tasks(), "task") + ": " + HumanQuantities(status.waiting());
}

std::string Note(const v1::QueueStatus& status) {
  std::vector<std::string> notes;
  if (status.queue().order() == v1::QUEUE_ORDER_FIFO) notes.emplace_back("fifo");
  if (status.guarantee_unmet()) notes.emplace_back("guarantee unmet");
  if (status.guarantee_overcommitted()) notes.emplace_back("guarantees exceed the cluster");
  return absl::StrJoin(notes, ", ");
}

std::string OrDash(const std::string& text) { return text.empty() ? "-" : text; }

bool AnySetsPriority(const std::vector<v1::QueueStatus>& queues) {
  return std::any_of(queues.begin(), queues.end(),
                     [](const auto& status) { return status.queue().priority() != 0; });
}

bool AnySetsPreemptWithin(const std::vector<v1::QueueStatus>& queues) {
  return std::any_of(queues.begin(), queues.end(),
                     [](const auto& status) { return SetsPreemptWithin(status.queue()); });
}

}  // namespace

bool SetsPreemptWithin(const v1::Queue& queue) {
  return queue.preempt_within() != v1::PREEMPT_WITHIN_UNSPECIFIED &&
         queue.preempt_within() != v1::PREEMPT_WITHIN_SHARE;
}

std::string PreemptWithinWord(const v1::Queue& queue) {
  return EnumWord(*v1::PreemptWithin_descriptor(),
                  SetsPreemptWithin(queue) ? queue.preempt_within() : v1::PREEMPT_WITHIN_SHARE);
}

std::string DescribeLimits(const v1::Queue& queue) {
  std::vector<std::string> limits;
  if (!queue.limit().empty()) limits.push_back(HumanQuantities(queue.limit()));
  if (queue.has_max_tasks()) limits.push_back(Counted(queue.max_tasks(), "task"));
  if (queue.has_max_jobs()) limits.push_back(Counted(queue.max_jobs(), "job"));
  return absl::StrJoin(limits, ", ");
}

void PrintQueues(std::ostream& out, const std::vector<v1::QueueStatus>& queues, bool all) {
  // In order of name, "a-b" would come between "a" and "a/b".
  std::map<std::vector<std::string>, const v1::QueueStatus*> by_path;
  for (const v1::QueueStatus& status : queues) {
    std::vector<std::string> path = absl::StrSplit(status.queue().name(), '/');
    by_path.emplace(std::move(path), &status);
  }
  const bool with_priority = AnySetsPriority(queues);
  const bool with_preempt_within = AnySetsPreemptWithin(queues);
  Table table({"QUEUE", ">WEIGHT", ">PRIORITY", "GUARANTEE", "LIMIT", "SELECTOR", "PREEMPT WITHIN",
               ">TASKS", "USED", "FAIR SHARE", ">PAST USE", "WAITING", "NOTE"},
              all);
  for (const auto& [path, status] : by_path) {
    const v1::Queue& queue = status->queue();
    table.Add({std::string(2 * (path.size() - 1), ' ') + queue.name(), queue.weight(),
               with_priority ? absl::StrCat(queue.priority()) : "",
               HumanQuantities(queue.guarantee()), DescribeLimits(queue), queue.selector(),
               with_preempt_within ? PreemptWithinWord(queue) : "", Grouped(status->tasks()),
               OrDash(HumanQuantities(status->used())),
               OrDash(HumanQuantities(status->fair_share())),
               status->past_share() > 0 ? Percent(status->past_share()) : "", WaitingWork(*status),
               Note(*status)});
  }
  table.Print(out);
}

void WriteQueues(JsonWriter& json, const std::vector<v1::QueueStatus>& queues) {
  const bool with_priority = AnySetsPriority(queues);
  const bool with_preempt_within = AnySetsPreemptWithin(queues);
  json.BeginArray();
  for (const v1::QueueStatus& status : queues) {
    WriteFields(json.BeginObject(), status.queue(), {"priority", "preempt_within"});
    if (with_priority) json.Key("priority").Number(status.queue().priority());
    if (with_preempt_within) json.Key("preempt_within").String(PreemptWithinWord(status.queue()));
    WriteFields(json, status, {"queue"});
    json.EndObject();
  }
  json.EndArray();
}

}  // namespace fairfill::cli
