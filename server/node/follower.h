#pragma once

#include "server/etcd/etcd_log.h"
#include "server/pipeline/replica.h"

namespace fairfill::server {

// Keeps a Replica up to date with the log in etcd, while another process writes that.
class Follower {
 public:
  Follower(EtcdLog& log, Replica& replica) : log_(log), replica_(replica) {}

  absl::Status Load();

  // Publishes the entries up to the view's head, through the snapshot if some are gone.
  absl::Status CatchUp(const EtcdLog::View& view);

  // About how much was logged since the last snapshot, for when this process comes to lead.
  std::size_t log_bytes() const { return log_bytes_; }
  void CountLogged(std::size_t bytes) { log_bytes_ += bytes; }

 private:
  EtcdLog& log_;
  Replica& replica_;
  bool loaded_ = false;
  std::size_t log_bytes_ = 0;
  std::optional<Position> snapshot_position_;
};

}  // namespace fairfill::server
