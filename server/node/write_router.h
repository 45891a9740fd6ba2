#pragma once

#include <mutex>
#include <vector>

#include "fairfill/store/v1/etcd_records.pb.h"
#include "server/node/node.h"
#include "server/peer/leader_link.h"
#include "server/pipeline/observer.h"
#include "server/pipeline/refusals.h"

namespace fairfill::server {

// Takes each write to the leader, here or elsewhere. While there is none a write is held, so that
// most callers see a failover only as a slow answer. Route and readiness are for any thread, and
// the rest for one.
class WriteRouter {
 public:
  explicit WriteRouter(Seconds hold_timeout) : hold_timeout_(hold_timeout) {}

  // Ends the writes that are held or forwarded, and refuses any more. Call it before destruction.
  void Close();

  void Route(Call call, Node::Run run);

  // Why a write would not reach a leader now, if it would not.
  absl::Status readiness() const;

  void LeadHere();
  void ExpectToLead();  // Followers' writes are then held too.
  void Follow(std::int64_t term, const store::v1::Leader& leader);
  void LoseLeader(const absl::Status& why);

  void SetHoldTimeout(Seconds hold_timeout);

  // Call several times a second. Checks on the leader, and ends the holds that are too old.
  void Tick();

 private:
  enum class Destination : std::uint8_t { kNone, kLocalSoon, kLocal, kRemote };

  struct PendingWrite {
    Call call;
    Node::Run run;
    Stopwatch age = {};
  };

  void Send(PendingWrite write);
  void OnLeaderReply(std::int64_t term, const absl::Status& answer, bool to_probe);
  void SetDestination(Destination destination, const absl::Status& unavailable,
                      std::int64_t term = 0, std::unique_ptr<LeaderLink> link = nullptr);
  void RetryHeld();
  void RemovePending(const Call& call);

  mutable std::mutex mutex_;
  Seconds hold_timeout_;
  Destination destination_ = Destination::kNone;
  absl::Status unavailable_ = NoLeader("no replica leads yet");
  std::int64_t term_ = 0;  // Of the link.
  std::unique_ptr<LeaderLink> link_;
  bool probing_ = false;
  Stopwatch since_last_reply_;
  std::vector<PendingWrite> held_;
  std::size_t pending_calls_ = 0;  // Held or forwarded.
  std::size_t pending_bytes_ = 0;
};

}  // namespace fairfill::server
