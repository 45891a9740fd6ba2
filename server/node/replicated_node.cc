#include "server/node/replicated_node.h"

#include "absl/strings/str_cat.h"
#include "scheduler_core/model/errors.h"
#include "server/logging/log.h"
#include "server/node/follower.h"
#include "server/node/leadership.h"
#include "server/node/read_gate.h"
#include "server/node/write_router.h"
#include "server/peer/peer_server.h"

namespace fairfill::server {
namespace {

constexpr Seconds kLongestWaitForEtcd(30);
constexpr Seconds kRoundPeriod(0.25);
constexpr Seconds kPauseAfterFailure(0.05);
constexpr Seconds kPauseAfterHint(0.01);  // So that under load a round takes many commits.
constexpr Seconds kElectionTime(2);       // What a failover may take once the lease has run out.
constexpr Seconds kHoldWhileStopping(1);
constexpr Seconds kSizePeriod(10);

bool IsLasting(const absl::Status& status) {
  return absl::IsDataLoss(status) || absl::IsFailedPrecondition(status);
}

absl::Status InEtcd(const std::string& prefix, const absl::Status& status) {
  if (!IsLasting(status)) return status;
  const std::string store = absl::StrCat("the store at ", prefix, " in etcd");
  if (!absl::IsDataLoss(status))
    return {status.code(), absl::StrCat(store, ": ", status.message())};
  return absl::DataLossError(
      absl::StrCat(store, " is damaged: ", status.message(),
                   ". Nothing was changed. Start on a new --etcd-prefix and restore a backup"));
}

// One thread makes rounds. Each looks at etcd once, and from that one look brings the Replica up to
// date, lets the reads that were waiting go ahead, and decides whether to lead or to follow.
class ReplicatedNode : public Node {
 public:
  ReplicatedNode(ReplicationOptions replication, std::unique_ptr<EtcdClient> client,
                 Replica& replica, Observer& observer, PipelineOptions options)
      : replication_(std::move(replication)),
        options_(std::move(options)),
        lease_(absl::ToDoubleSeconds(replication_.etcd.lease)),
        replica_(replica),
        observer_(observer),
        client_(std::move(client)),
        log_(*client_, replication_.etcd.prefix),
        follower_(log_, replica),
        reads_(lease_),
        router_(lease_ + kElectionTime) {}

  absl::Status Load() {
    FAIRFILL_RETURN_IF_ERROR(log_.Open());
    return follower_.Load();
  }

  absl::Status Start(const Run& run_forwarded) override {
    FAIRFILL_ASSIGN_OR_RETURN(const PeerIdentity identity, MakePeerIdentity());
    const auto handle = [this, run_forwarded](Call call) {
      if (!IsProbe(call)) return run_forwarded(std::move(call));
      router_.Route(std::move(call), [](const Call& probe) { probe.finish(std::string()); });
    };
    FAIRFILL_ASSIGN_OR_RETURN(peer_server_,
                              PeerServer::Start(replication_.peer_port, identity, handle));
    self_.set_address(Address{replication_.advertised_host, peer_server_->port()}.ToString());
    self_.set_certificate(identity.certificate);
    self_.set_key(identity.key);
    Round();
    thread_ = std::thread([this] { MakeRounds(); });
    return absl::OkStatus();
  }

  void Resign() override {
    std::unique_lock lock(mutex_);
    resigning_ = hinted_ = true;
    changed_.notify_all();
    changed_.wait(lock, [this] { return resigned_ || !thread_.joinable(); });
  }

  void Stop() override {
    Resign();
    Change([this] { stopping_ = true; });
    if (thread_.joinable()) thread_.join();
    hints_.reset();
    router_.Close();
    peer_server_.reset();
  }

  void Read(Call call, Run run) override {
    reads_.Add(std::move(call), std::move(run));
    Change([] {});
  }

  void Route(Call call, Run run) override { router_.Route(std::move(call), std::move(run)); }

  void Submit(Write write) override {
    std::unique_lock lock(mutex_);
    if (leadership_) return leadership_->pipeline().Submit(std::move(write));
    lock.unlock();
    write.finish(NoLeader("this replica no longer leads"));
  }

  Condition condition() const override {
    const absl::Status routing = router_.readiness();
    const std::lock_guard lock(mutex_);
    Condition condition = {
        .currency = reads_.currency(), .fatal = fatal_, .etcd_bytes = etcd_bytes_};
    condition.leads = leadership_ && leadership_->term().lasts();
    condition.readiness = resigning_ ? ShuttingDown() : condition.currency;
    condition.readiness.Update(routing);
    if (leadership_) {
      condition.readiness.Update(condition.leads ? leadership_->pipeline().Readiness()
                                                 : NoLeader("this replica no longer leads"));
      condition.queued_writes = leadership_->pipeline().queued_writes();
    }
    return condition;
  }

 private:
  template <typename Function>
  void Change(const Function& change) {
    const std::lock_guard lock(mutex_);
    change();
    changed_.notify_all();
  }

  void MakeRounds() {
    const auto urgent = [this] { return stopping_ || reads_.has_reads(); };
    for (;;) {
      if (!Round()) std::this_thread::sleep_for(kPauseAfterFailure);
      std::unique_lock lock(mutex_);
      changed_.wait_for(lock, kPauseAfterHint, urgent);
      changed_.wait_for(lock, kRoundPeriod, [&] { return hinted_ || urgent(); });
      if (stopping_ && !reads_.has_reads()) return;
    }
  }

  // Returns whether it went well.
  bool Round() {
    std::unique_lock lock(mutex_);
    const bool resigning = resigning_;
    const bool stopping = stopping_;
    absl::Status status = fatal_;
    hinted_ = false;
    lock.unlock();

    if (leadership_ && (resigning || !status.ok() || !leadership_->term().lasts())) StepDown();
    if (resigning && !resigned_) Change([this] { resigned_ = true; });
    const ReadGate::Look look = reads_.BeginLook();
    const absl::StatusOr<EtcdLog::View> view = status.ok() ? BecomeCurrent() : status;
    reads_.EndLook(look, view.status(), stopping || IsLasting(view.status()));

    // A replica that is cut off cannot learn of a new leader, so callers had better try another.
    // Nor may it lead on: frameworks whose heartbeats it turns away would lose their leases.
    const absl::Status cut_off = view.ok() ? absl::OkStatus() : reads_.currency();
    router_.HoldAtMost(!cut_off.ok() ? Seconds(0)
                                     : (resigning ? kHoldWhileStopping : lease_ + kElectionTime));
    if (!cut_off.ok()) {
      if (leadership_) StepDown();
      router_.LoseLeader(cut_off);
    }
    status = view.ok() ? Steer(*view, resigning) : view.status();
    if (view.ok() && !status.ok()) router_.LoseLeader(NoLeader(std::string(status.message())));
    router_.Tend();
    Note(status);
    if (!leadership_) replica_.CatchUpIfIdle();
    if (view.ok()) MeasureEtcd();
    return status.ok();
  }

  absl::StatusOr<EtcdLog::View> BecomeCurrent() {
    const Position known = replica_.published();
    FAIRFILL_ASSIGN_OR_RETURN(EtcdLog::View view, log_.Look());
    if (view.head < known) {
      return absl::FailedPreconditionError(
          absl::StrCat("its log has gone back from entry ", known, " to ", view.head,
                       ", as if etcd was restored from an older copy"));
    }
    if (leadership_ && view.term != leadership_->term().number()) StepDown();
    if (!leadership_) {
      FAIRFILL_RETURN_IF_ERROR(follower_.Reach(view));
    } else if (!replica_.AwaitPublished(view.head, kRoundPeriod)) {
      return absl::UnavailableError("the outcome of a commit is not known yet");
    }
    return view;
  }

  absl::Status Steer(const EtcdLog::View& view, bool resigning) {
    if (leadership_) return absl::OkStatus();
    if (!hints_) hints_ = log_.OnChange([this] { Change([this] { hinted_ = true; }); });
    if (!view.leader) {
      if (!resigning) return Campaign();
      router_.LoseLeader(NoLeader("no replica leads"));
    } else if (view.leader->certificate() == self_.certificate()) {
      // A term that this replica gave up while etcd was away. Nobody need wait for it to run out.
      return client_->Revoke(view.leader_lease);
    } else {
      if (std::exchange(followed_term_, view.term) != view.term)
        Log(LogLevel::kInfo, "following",
            {{"leader", view.leader->address()}, {"term", view.term}});
      router_.Follow(view.term, *view.leader);
    }
    return absl::OkStatus();
  }

  absl::Status Campaign() {
    router_.ExpectToLead();
    FAIRFILL_ASSIGN_OR_RETURN(std::unique_ptr<Term> term,
                              Term::Campaign(log_, self_, replication_.etcd.lease));
    if (!term) {
      router_.LoseLeader(NoLeader("another replica is taking over"));
      Change([this] { hinted_ = true; });
      return absl::OkStatus();
    }
    // Only now is the last leader fenced off, and its last entry known.
    FAIRFILL_RETURN_IF_ERROR(BecomeCurrent().status());
    auto leadership =
        std::make_unique<Leadership>(std::move(term), log_, !replication_.etcd.no_compact, replica_,
                                     follower_.log_bytes(), observer_, options_);
    Change([&] { leadership_ = std::move(leadership); });
    router_.LeadHere();
    Log(LogLevel::kInfo, "leading",
        {{"peer", self_.address()},
         {"term", leadership_->term().number()},
         {"revision", static_cast<std::int64_t>(replica_.history().latest())}});
    hints_.reset();
    return absl::OkStatus();
  }

  void StepDown() {
    router_.LoseLeader(NoLeader("this replica has stepped down"));
    std::unique_ptr<Leadership> ending;
    Change([&] { ending = std::move(leadership_); });
    Log(LogLevel::kInfo, "stepping down", {{"term", ending->term().number()}});
    follower_.CountLogged(ending->pipeline().bytes_logged());
  }

  void MeasureEtcd() {
    if (since_measured_ && since_measured_->elapsed() < kSizePeriod) return;
    since_measured_.emplace();
    const absl::StatusOr<std::int64_t> bytes = client_->DatabaseBytes();
    const std::lock_guard lock(mutex_);
    if (bytes.ok()) etcd_bytes_ = *bytes;
  }

  void Note(const absl::Status& status) {
    if (IsLasting(status)) Change([&] { fatal_.Update(InEtcd(replication_.etcd.prefix, status)); });
    const bool was_well = std::exchange(well_, status.ok());
    if (was_well && !status.ok())
      Log(LogLevel::kWarning, "etcd fails", {{"error", std::string(status.message())}});
    if (!was_well && status.ok()) Log(LogLevel::kInfo, "etcd works again");
  }

  const ReplicationOptions replication_;
  const PipelineOptions options_;
  const Seconds lease_;
  Replica& replica_;
  Observer& observer_;
  const std::unique_ptr<EtcdClient> client_;
  EtcdLog log_;

  // For the thread alone.
  Follower follower_;
  store::v1::Leader self_;
  std::unique_ptr<EtcdClient::Watch> hints_;
  std::int64_t followed_term_ = 0;
  std::optional<Stopwatch> since_measured_;
  bool well_ = true;

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::unique_ptr<Leadership> leadership_;  // The thread, which alone sets it, reads it unlocked.
  absl::Status fatal_;
  std::optional<std::int64_t> etcd_bytes_;
  bool hinted_ = false;
  bool resigning_ = false;
  bool resigned_ = false;
  bool stopping_ = false;

  ReadGate reads_;
  WriteRouter router_;
  std::unique_ptr<PeerServer> peer_server_;
  std::thread thread_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Node>> OpenReplicatedNode(const ReplicationOptions& replication,
                                                         Replica& replica, Observer& observer,
                                                         const PipelineOptions& options,
                                                         const std::function<bool()>& pause) {
  FAIRFILL_ASSIGN_OR_RETURN(std::unique_ptr<EtcdClient> client,
                            EtcdClient::Create(replication.etcd));
  auto node =
      std::make_unique<ReplicatedNode>(replication, std::move(client), replica, observer, options);
  const Stopwatch waited;
  for (bool first = true;; first = false) {
    const absl::Status status = node->Load();
    if (status.ok()) return node;
    if (IsLasting(status) || waited.elapsed() >= kLongestWaitForEtcd)
      return InEtcd(replication.etcd.prefix, status);
    if (first)
      Log(LogLevel::kWarning, "waiting for etcd", {{"error", std::string(status.message())}});
    if (!pause()) return absl::CancelledError();
  }
}

}  // namespace fairfill::server
