#include "tests/pipeline/rich_state.h"

#include <gtest/gtest.h>

namespace fairfill::server::test {
namespace {

constexpr absl::Duration kLongerThanTheTest = absl::Hours(24);

Resources Cpus(Milli count) { return {{"cpu", count * kMilliPerUnit}}; }

}  // namespace

void RichState::Restart(absl::Duration usage_half_life) {
  committer_.emplace(*disk_.store, disk_.replica, disk_.observer,
                     SchedulerOptions{.hold_back_after = absl::ZeroDuration(),
                                      .usage_half_life = usage_half_life});
  Run(Tick{});
}

void RichState::Run(const Command& command) {
  now_ += absl::Seconds(2);
  const auto count_changes = [](const Outcome& outcome) {
    return std::to_string(outcome.plan.changes.size());
  };
  const Plan* plan = committer_->Stage(
      {.caller = "caller",
       .request_id = std::holds_alternative<Reallocate>(command) ? Name("reallocation") : "",
       .fingerprint = "print",
       .action = command,
       .encode_reply = count_changes,
       .finish = [](const auto& reply) { EXPECT_EQ(reply.status(), absl::OkStatus()); }},
      now_);
  if (plan != nullptr) {
    for (const Change& change : plan->changes) kinds_of_change_.insert(change.index());
  }
  committer_->Commit();
}

Framework RichState::AloneOn(const std::string& server, const std::string& name, Resources demand,
                             std::int64_t tasks) const {
  return {.name = Name(name),
          .demand = std::move(demand),
          .max_tasks = tasks,
          .servers = {Name(server)},
          .queue = part_ + "/team"};
}

void RichState::AddPart(const std::string& part) {
  part_ = part;
  kinds_of_change_.clear();
  Restart(absl::Hours(++parts_));
  AddQueues();
  AddJobs();
  AddABacklog();
  AddDevices();
  AddTopologyAndAStoppingTask();
  AddWindowsAndTimeLimits();
  AddLeasesAndADrain();
  AddPreemptions();
}

void RichState::AddQueues() {
  Run(Apply{{.queues = {{.name = part_,
                         .weight = 2500,
                         .guarantee = Cpus(1),
                         .limit = {{"cpu", 100'000}, {"fpga", 0}}},
                        {.name = part_ + "/team", .max_tasks = 1000, .max_jobs = 100},
                        {.name = part_ + "/managed", .managed_by = "gitops"},
                        {.name = part_ + "/closed",
                         .max_tasks = 0,
                         .priority = -3,
                         .preempt_within = PreemptWithin::kNone},
                        {.name = part_ + "/batch/nightly",
                         .order = QueueOrder::kFifo,
                         .priority = 4,
                         .preempt_within = PreemptWithin::kPriority},
                        {.name = part_ + "/gone"}}}});
  Run(RemoveQueue{part_ + "/gone"});
}

// A gang across two frameworks, with runs behind it, and a job that ends.
void RichState::AddJobs() {
  ClusterSpec spec = {
      .servers = {{Name("jobs"), Cpus(8), {{"zone", "a"}}, {"batch"}}},
      .frameworks = {AloneOn("jobs", "workers", Cpus(1), 5), AloneOn("jobs", "driver", Cpus(2), 1),
                     AloneOn("jobs", "done", Cpus(1), 1)}};
  for (Framework& job : spec.frameworks) {
    job.queue = part_ + "/batch/nightly";
    job.tolerations = {"batch"};
    job.selector = "zone=a";
    job.priority = -7;
    job.expected_runtime = absl::Minutes(90);
    job.remove_when_done = true;
  }
  spec.frameworks[0].min_tasks = 2;
  spec.frameworks[0].may_preempt = false;
  spec.frameworks[1].min_tasks = 1;
  spec.frameworks[1].evict_last = true;
  spec.frameworks[1].evict_whole = true;
  spec.frameworks[0].gang = spec.frameworks[1].gang = "training";
  Run(Apply{spec, true});
  Run(Release{.framework = Name("done"), .completed = true});
  Run(Release{.framework = Name("workers"), .count = 1, .completed = true});
  Run(Release{.framework = Name("workers"), .count = 1, .refill = true});
  Run(Release{.framework = Name("workers"), .count = 1, .completed = true});
}

// A framework that has wanted more tasks since before it last got one.
void RichState::AddABacklog() {
  Run(Apply{{{{Name("small"), Cpus(1)}}, {AloneOn("small", "hungry", Cpus(1), 2)}}});
  Run(Allocate{});
}

// Tasks are given units as their server gains devices, and one is adopted on the last of 64.
void RichState::AddDevices() {
  Server shared = {Name("shared"), {{"gpu", 64'000}}};
  Run(Apply{{{shared},
             {AloneOn("shared", "sharer", {{"gpu", 400}}, 3),
              AloneOn("shared", "whole", {{"gpu", 2000}}, 0)}},
            true});
  shared.devices = {"gpu"};
  Run(Apply{{{shared}}});
  Run(Adopt{{{Name("whole"), Name("shared"), 1, {{"gpu", {9, 63}}}}}});
}

// Every kind of rule, with every field, in a queue that has a selector.
void RichState::AddTopologyAndAStoppingTask() {
  using Kind = TopologyRuleKind;
  const std::string queue = part_ + "/racked";
  const auto in_rack = [this](const char* rack) {
    return Server{Name(rack), Cpus(4), {{"part", part_}, {"rack", Name(rack)}}};
  };
  const Framework train = {
      .name = Name("train"),
      .demand = Cpus(1),
      .max_tasks = 2,
      .min_tasks = 2,
      .queue = queue,
      .groups = {"trainers", part_ + ":gpu-jobs"},
      .topology = {{.rule = Kind::kTogether, .label = "rack", .segment_size = 2}},
      .prefer = {"rack=" + Name("r2"), "rack"},
  };
  const Framework web = {
      .name = Name("web"),
      .demand = Cpus(1),
      .max_tasks = 2,
      .queue = queue,
      .topology = {{.rule = Kind::kSpread,
                    .label = "rack",
                    .max_skew = 2,
                    .min_domains = 2,
                    .selector = "",
                    .heed_taints = true},
                   {.rule = Kind::kNear, .label = "rack", .group = "trainers", .soft = true},
                   {.rule = Kind::kApart, .group = part_ + ":gpu-jobs"}},
      .repairable = false,
      .max_evicting = 0,
      .eviction_budget = ":" + Name("web"),
      .endless = true,
  };
  Run(Apply{
      {{in_rack("r1"), in_rack("r2")}, {train}, {{.name = queue, .selector = "part=" + part_}}},
      true});
  Run(Apply{{.frameworks = {web}}, true});
  Run(Release{.framework = web.name, .count = 1, .grace_period = kLongerThanTheTest});
}

// One task has reached its limit, and another keeps the limit that its queue had when it started.
void RichState::AddWindowsAndTimeLimits() {
  const absl::Time start = absl::FromCivil(absl::CivilDay(2090, 3, 2), absl::UTCTimeZone());
  Queue queue = {.name = part_ + "/timed", .max_runtime = absl::Hours(100)};
  const Window window = {Name("course"),         "part!=none", {Name("timed")}, start,
                         start + absl::Hours(4), queue.name,   "Exams"};
  Window gone = window;
  gone.name = Name("gone");
  Framework brief = AloneOn("timed", "brief", Cpus(1), 1);
  brief.max_runtime = absl::Seconds(1);
  brief.grace_period = kLongerThanTheTest;
  Framework lengthy = AloneOn("timed", "lengthy", Cpus(1), 1);
  lengthy.queue = queue.name;
  Run(Apply{{{{Name("timed"), Cpus(2)}}, {brief, lengthy}, {queue}, {window, gone}}, true});
  queue.max_runtime = absl::Hours(50);
  Run(Apply{{.queues = {queue}}});
  Run(RemoveWindow{gone.name});
  Run(Tick{});
}

void RichState::AddLeasesAndADrain() {
  Framework expired = AloneOn("leased", "expired", Cpus(1), 1);
  expired.lease = absl::Seconds(1);
  Framework stuck = AloneOn("draining", "stuck", Cpus(1), 1);
  stuck.preemptible = false;
  stuck.max_per_server = 2;
  stuck.min_runtime = absl::Minutes(1);
  stuck.queue = "";
  Run(Apply{{{{Name("leased"), Cpus(1)}, {Name("draining"), Cpus(1)}, {Name("gone"), Cpus(1)}},
             {expired, stuck}},
            true});
  Run(Tick{});
  Run(Heartbeat{expired.name});
  Run(Tick{});
  Run(SetServerState{Name("draining"), ServerState::kDraining});
  Run(SetServerState{Name("leased"), ServerState::kCordoned});
  Run(RemoveServer{Name("gone")});
}

// A handover of a card, a task that is moved to make room, and a card that is held back.
void RichState::AddPreemptions() {
  const auto with_cards = [this](const char* name, Milli cards) {
    return Server{
        .name = Name(name), .capacity = {{"gpu", cards * kMilliPerUnit}}, .devices = {"gpu"}};
  };
  Framework victim = AloneOn("cards", "victim", {{"gpu", 1000}}, 2);
  Framework moved = AloneOn("left", "moved", Cpus(1), 2);
  victim.grace_period = moved.grace_period = kLongerThanTheTest;
  moved.servers.push_back(Name("right"));
  Framework blocker = AloneOn("held", "blocker", {{"gpu", 500}}, 1);
  blocker.preemptible = false;
  blocker.expected_runtime = absl::Hours(1);  // Or a hold would have no prospect.
  moved.running = {{Name("left"), 1}, {Name("right"), 1}};
  Run(Apply{{{with_cards("cards", 2),
              with_cards("held", 1),
              {Name("left"), Cpus(2)},
              {Name("right"), Cpus(2)}},
             {victim, moved, blocker}},
            true});

  Framework urgent = AloneOn("cards", "urgent", {{"gpu", 1000}}, 1);
  urgent.priority = 5;
  Framework wide = AloneOn("left", "wide", Cpus(2), 1);
  wide.priority = -1;
  Run(Apply{{.frameworks = {urgent, wide}}});
  Run(Reallocate{.consolidate = true});
  Run(Apply{{.frameworks = {AloneOn("held", "starved", {{"gpu", 1000}}, 1)}}});
  Run(Allocate{});
}

}  // namespace fairfill::server::test
