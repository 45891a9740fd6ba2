#include "server/node/replicated_node.h"

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "server/etcd/database_size.h"
#include "server/logging/log.h"
#include "server/node/election.h"
#include "server/node/read_barrier.h"
#include "server/node/write_router.h"
#include "server/peer/peer_server.h"

namespace fairfill::server {
namespace {

constexpr Seconds kLongestWaitForEtcd(30);
constexpr Seconds kPollPeriod(0.25);
constexpr Seconds kPauseAfterFailure(0.05);
constexpr Seconds kPauseAfterHint(0.01);  // So that under load a poll takes many commits.
constexpr Seconds kElectionTime(2);       // What a failover may take once the lease has run out.
constexpr Seconds kHoldWhileStopping(1);

bool IsPermanent(const absl::Status& status) {
  return absl::IsDataLoss(status) || absl::IsFailedPrecondition(status);
}

absl::Status InEtcd(const std::string& prefix, const absl::Status& status) {
  if (!IsPermanent(status)) return status;
  const std::string store = absl::StrCat("the store at ", prefix, " in etcd");
  if (!absl::IsDataLoss(status))
    return {status.code(), absl::StrCat(store, ": ", status.message())};
  return absl::DataLossError(
      absl::StrCat(store, " is damaged: ", status.message(),
                   ". Nothing was changed. Start on a new --etcd-prefix and restore a backup"));
}

// One thread polls etcd. From each poll it brings the Replica up to date, releases the reads that
// were waiting, and has the Election decide whether to lead or to follow.
class ReplicatedNode : public Node {
 public:
  ReplicatedNode(ReplicationOptions replication, std::unique_ptr<EtcdClient> client,
                 Replica& replica, Observer& observer, const PipelineOptions& options)
      : replication_(std::move(replication)),
        lease_(absl::ToDoubleSeconds(replication_.etcd.lease)),
        replica_(replica),
        client_(std::move(client)),
        log_(*client_, replication_.etcd.prefix),
        etcd_size_(*client_),
        reads_(lease_),
        router_(lease_ + kElectionTime),
        election_(log_, replication_.etcd, replica, observer, options, router_,
                  [this] { Change([this] { hinted_ = true; }); }) {}

  Election& election() { return election_; }

  absl::Status Start(const Run& run_forwarded) override {
    FAIRFILL_ASSIGN_OR_RETURN(const PeerIdentity identity, MakePeerIdentity());
    const auto handle = [this, run_forwarded](Call call) {
      if (!IsProbe(call)) return run_forwarded(std::move(call));
      router_.Route(std::move(call), [](const Call& probe) { probe.finish(std::string()); });
    };
    FAIRFILL_ASSIGN_OR_RETURN(peer_server_,
                              PeerServer::Start(replication_.peer_port, identity, handle));
    store::v1::Leader self;
    self.set_address(Address{replication_.advertised_host, peer_server_->port()}.ToString());
    self.set_certificate(identity.certificate);
    self.set_key(identity.key);
    election_.set_candidate(std::move(self));
    PollOnce();
    thread_ = std::thread([this] { PollLoop(); });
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
    election_.StopWatching();
    router_.Close();
    peer_server_.reset();
  }

  void Read(Call call, Run run) override {
    reads_.Add(std::move(call), std::move(run));
    Change([] {});
  }

  void Route(Call call, Run run) override { router_.Route(std::move(call), std::move(run)); }

  void Submit(Write write) override { election_.Submit(std::move(write)); }

  Condition condition() const override {
    Condition condition = {.currency = reads_.currency(), .etcd_bytes = etcd_size_.bytes()};
    {
      const std::lock_guard lock(mutex_);
      condition.fatal = fatal_;
      condition.readiness = resigning_ ? ShuttingDown() : condition.currency;
    }
    condition.readiness.Update(router_.readiness());
    election_.Report(condition);
    return condition;
  }

 private:
  template <typename Function>
  void Change(const Function& change) {
    const std::lock_guard lock(mutex_);
    change();
    changed_.notify_all();
  }

  void PollLoop() {
    const auto urgent = [this] { return stopping_ || reads_.has_reads(); };
    for (;;) {
      if (!PollOnce()) std::this_thread::sleep_for(kPauseAfterFailure);
      std::unique_lock lock(mutex_);
      changed_.wait_for(lock, kPauseAfterHint, urgent);
      changed_.wait_for(lock, kPollPeriod, [&] { return hinted_ || urgent(); });
      if (stopping_ && !reads_.has_reads()) return;
    }
  }

  // Returns whether it went well.
  bool PollOnce() {
    std::unique_lock lock(mutex_);
    const bool resigning = resigning_;
    const bool stopping = stopping_;
    absl::Status status = fatal_;
    hinted_ = false;
    lock.unlock();

    resigning || !status.ok() ? election_.StepDown() : election_.StepDownIfTermEnded();
    if (resigning && !resigned_) Change([this] { resigned_ = true; });
    const ReadBarrier::Poll poll = reads_.BeginPoll();
    const absl::StatusOr<EtcdLog::View> view = status.ok() ? election_.CatchUp() : status;
    reads_.EndPoll(poll, view.status(), stopping || IsPermanent(view.status()));

    // A replica that is cut off cannot learn of a new leader, so callers had better try another.
    // Nor may it lead on: frameworks whose heartbeats it turns away would lose their leases.
    const absl::Status cut_off = view.ok() ? absl::OkStatus() : reads_.currency();
    router_.SetHoldTimeout(
        !cut_off.ok() ? Seconds(0) : (resigning ? kHoldWhileStopping : lease_ + kElectionTime));
    if (!cut_off.ok()) {
      election_.StepDown();
      router_.LoseLeader(cut_off);
    }
    status = view.ok() ? election_.FollowOrCampaign(*view, !resigning) : view.status();
    if (view.ok() && !status.ok()) router_.LoseLeader(NoLeader(std::string(status.message())));
    router_.Tick();
    RecordOutcome(status);
    if (!election_.leads()) replica_.CatchUpIfIdle();
    if (view.ok()) etcd_size_.RefreshIfDue();
    return status.ok();
  }

  void RecordOutcome(const absl::Status& status) {
    if (IsPermanent(status))
      Change([&] { fatal_.Update(InEtcd(replication_.etcd.prefix, status)); });
    const bool was_ok = std::exchange(last_poll_ok_, status.ok());
    if (was_ok && !status.ok())
      Log(LogLevel::kWarning, "etcd fails", {{"error", std::string(status.message())}});
    if (!was_ok && status.ok()) Log(LogLevel::kInfo, "etcd works again");
  }

  const ReplicationOptions replication_;
  const Seconds lease_;
  Replica& replica_;
  const std::unique_ptr<EtcdClient> client_;
  EtcdLog log_;
  DatabaseSize etcd_size_;
  bool last_poll_ok_ = true;  // For the thread alone.

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  absl::Status fatal_;
  bool hinted_ = false;
  bool resigning_ = false;
  bool resigned_ = false;
  bool stopping_ = false;

  ReadBarrier reads_;
  WriteRouter router_;
  Election election_;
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
    const absl::Status status = node->election().Load();
    if (status.ok()) break;
    if (IsPermanent(status) || waited.elapsed() >= kLongestWaitForEtcd)
      return InEtcd(replication.etcd.prefix, status);
    if (first)
      Log(LogLevel::kWarning, "waiting for etcd", {{"error", std::string(status.message())}});
    if (!pause()) return absl::CancelledError();
  }
  FAIRFILL_RETURN_IF_ERROR(node->election().ReadInitialClusterIfNew());
  return node;
}

}  // namespace fairfill::server
