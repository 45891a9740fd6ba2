#include "tests/pipeline/simulation.h"

#include <deque>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "scheduler_core/cluster/replay.h"
#include "server/logging/log.h"
#include "server/pipeline/committer.h"
#include "server/pipeline/compactor.h"
#include "tests/pipeline/dump_state.h"
#include "tests/support/random_cluster.h"

namespace fairfill::server::test {
namespace {

constexpr int kSteps = 80;

// Holds and leases depend on when the last review or heartbeat was, which a restart forgets.
SchedulerOptions TimelessOptions(bool counts_past_use) {
  return {.hold_back_after = absl::InfiniteDuration(),
          .usage_half_life = counts_past_use ? absl::Seconds(20) : absl::InfiniteDuration()};
}

// "REVISION TIME CHANGES"
std::string DescribeOutcome(const Outcome& outcome) {
  return absl::StrCat(outcome.revision, " ", absl::ToUnixMillis(outcome.plan.time), " ",
                      outcome.plan.changes.size());
}

bool HoldsWhatFormat1Lacks(const Cluster& cluster) {
  for (const auto& [name, slot] : cluster.servers().in_order()) {
    if (!cluster.server(slot).spec->devices.empty()) return true;
  }
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    const Framework& job = *cluster.framework(slot).spec;
    if (job.priority != 0 || !job.gang.empty() || job.remove_when_done ||
        job.expected_runtime != absl::ZeroDuration())
      return true;
  }
  return cluster.queues().size() > 1 || cluster.queues().usage_half_life() != 0 ||
         !cluster.task_units().empty();
}

class Simulation {
 public:
  Simulation(std::uint64_t seed, const SimulationOptions& options)
      : options_(options),
        random_(seed, {}),
        with_new_features_(seed, {.queues = seed % 3 != 0, .jobs = true, .devices = true}),
        store_(seed, options.planted),
        scheduler_(TimelessOptions(seed % 4 == 3)),
        plain_steps_(seed % 4 == 3 ? 0 : random_.Below(kSteps * 3 / 2)) {
    store_.while_stalled = [this] { Observe(); };
    requests_.push_back({Apply{random_.MakeSpec()}});
  }

  SimulationResult Run() {
    for (; step_ <= kSteps && result_.violation.empty(); ++step_) {
      store_.healthy = step_ == kSteps;
      try {
        if (!process_) Start();
        if (process_) Step();
      } catch (const Crash&) {
        ++result_.crashes;
        process_.reset();
        store_.LosePower();
      }
    }
    if (result_.violation.empty()) CompareWithModel();
    result_.snapshots = store_.snapshots();
    result_.format = store_.format();
    return result_;
  }

 private:
  struct Request {
    Command command;
    std::optional<absl::StatusOr<std::string>> answer = {};
  };

  struct Process {
    explicit Process(const Retention& retention)
        : replica({}, retention, {.revisions = 12, .decoded_changes = 2}) {}
    Observer observer;
    Replica replica;
    std::optional<Committer> committer;
    std::optional<Compactor> compactor;
  };

  void Require(bool holds, const std::string& violation) {
    if (!holds && result_.violation.empty()) result_.violation = violation;
  }

  void Start() {
    process_.emplace(options_.retention);
    const absl::Status status = process_->replica.Load(store_).status();
    Require(status.ok(), "cannot restart: " + status.ToString());
    if (!status.ok()) return process_.reset();
    process_->committer.emplace(store_, process_->replica, process_->observer, scheduler_);
    process_->compactor.emplace(store_, process_->replica, process_->observer, 300);
    Require(process_->replica.history().latest() >= acknowledged_, "an acknowledged write is lost");
  }

  Command NextCommand(const Cluster& cluster) {
    if (step_ < plain_steps_) return random_.MakeCommand(cluster, {});
    if (cluster.queues().size() == 1 && random_.OneIn(5))
      return Apply{{.queues = with_new_features_.MakeSpec().queues}};
    if (random_.OneIn(40)) return RemoveQueue{cluster.queues().in_order().rbegin()->first};
    Command command = with_new_features_.MakeCommand(cluster, {});
    if (auto* apply = std::get_if<Apply>(&command)) apply->allocate = random_.OneIn(2);
    return command;
  }

  void Step() {
    Committer& committer = *process_->committer;
    now_ += absl::Seconds(1);
    if (store_.healthy || random_.OneIn(2)) committer.Recover();
    for (std::int64_t n = random_.Below(3); n > 0; --n) {
      process_->replica.Read(
          [&](const Replica::View& view) { requests_.push_back({NextCommand(view.cluster())}); });
    }
    for (std::size_t i = 0; i < requests_.size(); ++i) {
      // A retry may also come beside its first attempt, or long after it was answered.
      const bool changed_nothing = requests_[i].answer && !requests_[i].answer->ok();
      int copies = requests_[i].answer ? 0 : 1;
      if (!changed_nothing && random_.OneIn(requests_[i].answer ? 40 : 4)) ++copies;
      for (; copies > 0; --copies) Send(i);
      if (random_.OneIn(50))
        committer.Stage({.dry_run = true, .action = Command(Allocate{})}, now_);
    }
    committer.Commit();
    Observe();
    process_->compactor->CompactIfDue(committer.bytes_logged());
    if (!store_.healthy && random_.OneIn(30)) throw Crash();
  }

  void Send(std::size_t i) {
    const auto finish = [this, i](const absl::StatusOr<std::string>& reply) {
      if (absl::IsUnavailable(reply.status())) return void(++result_.failed_writes);
      std::optional<absl::StatusOr<std::string>>& answer = requests_[i].answer;
      // A heartbeat that changed nothing is not stored, so its retry is a new heartbeat.
      const bool is_stored =
          answer && answer->ok() &&
          !(std::holds_alternative<Heartbeat>(requests_[i].command) && (*answer)->ends_with(" 0"));
      Require(!is_stored || *answer == reply, "a retry got another answer");
      answer = reply;
      if (reply.ok()) acknowledged_ = std::max<Revision>(acknowledged_, std::stoull(*reply));
    };
    process_->committer->Stage({.caller = "client",
                                .request_id = absl::StrCat(i),
                                .action = requests_[i].command,
                                .encode_reply = DescribeOutcome,
                                .finish = finish},
                               now_);
  }

  // What a reader and a watcher see at this moment.
  void Observe() {
    process_->replica.Read([&](const Replica::View& view) {
      Require(view.position <= store_.last_durable(), "a reader saw what is not durable");
      Require(view.state.revision >= acknowledged_, "a reader missed an acknowledged write");
      Require(store_.format() > 1 || !HoldsWhatFormat1Lacks(view.cluster()),
              "an older release would misread the store");
      Require(store_.format() == 1 || step_ >= plain_steps_, "the format rose without need");
      seen_.emplace_back(view.state.revision, DumpCluster(view.cluster()));
    });
    process_->replica.history().EncodeOlder();
    if (!random_.OneIn(3)) return;
    const absl::StatusOr<Entry> records =
        process_->replica.history().After(mirrored_, absl::ZeroDuration());
    if (!records.ok()) {
      Require(mirrored_ + 12 < process_->replica.history().latest(),
              "a retained revision cannot be watched from");
      return process_->replica.Read([&](const Replica::View& view) {
        mirror_ = view.cluster();
        mirrored_ = view.state.revision;
      });
    }
    for (const std::shared_ptr<const Record>& record : *records) {
      Require(record->revision == ++mirrored_, "the watch has a gap");
      for (const Change& change : record->plan.changes) {
        Require(Replay(change, record->plan.time, mirror_).ok(), "a watched change does not apply");
      }
    }
    seen_.emplace_back(mirrored_, DumpCluster(mirror_));
  }

  void CompareWithModel() {
    std::map<Revision, std::pair<const Command*, absl::Time>> order;
    for (const Request& request : requests_) {
      Require(request.answer.has_value(), "a healthy store left a request unanswered");
      if (!request.answer || !request.answer->ok()) continue;
      const std::vector<std::string> words = absl::StrSplit(**request.answer, ' ');
      if (words[2] == "0") continue;
      const absl::Time time = absl::FromUnixMillis(std::stoll(words[1]));
      Require(order.try_emplace(std::stoull(words[0]), &request.command, time).second,
              "two writes share a revision");
    }
    Planner model(std::make_unique<Cluster>(), scheduler_);
    std::vector<std::string> states = {DumpCluster(model.cluster())};
    for (const auto& [revision, write] : order) {
      Require(revision == states.size(), "a change was made that no answer tells of");
      Require(model.Execute(*write.first, write.second).ok(), "the model refuses a write");
      states.push_back(DumpCluster(model.cluster()));
    }
    for (const auto& [revision, state] : seen_) {
      Require(revision < states.size() && states[revision] == state,
              absl::StrCat("revision ", revision, " differs from the model"));
    }
    result_.revisions = static_cast<int>(order.size());
  }

  const SimulationOptions options_;
  fairfill::test::RandomCluster random_;
  fairfill::test::RandomCluster with_new_features_;
  FaultyStore store_;
  const SchedulerOptions scheduler_;
  const std::int64_t plain_steps_;  // Until then, nobody uses what format 1 lacks.
  int step_ = 0;
  std::optional<Process> process_;
  absl::Time now_ = absl::UnixEpoch();
  std::deque<Request> requests_;
  Revision acknowledged_ = 0;
  Cluster mirror_;
  Revision mirrored_ = 0;
  std::vector<std::pair<Revision, std::string>> seen_;
  SimulationResult result_;
};

}  // namespace

SimulationResult Simulate(std::uint64_t seed, const SimulationOptions& options) {
  SetLogLevel(LogLevel::kOff);
  return Simulation(seed, options).Run();
}

}  // namespace fairfill::server::test
