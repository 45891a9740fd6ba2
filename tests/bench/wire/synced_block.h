#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <string>

#include "base/errors.h"

namespace fairfill::bench {

// The cheapest durable write: one block overwritten in a file that does not grow.
class SyncedBlock {
 public:
  explicit SyncedBlock(const std::string& path)
      : file_(open(path.c_str(), O_WRONLY | O_CREAT, 0600)) {}
  SyncedBlock(const SyncedBlock&) = delete;
  SyncedBlock& operator=(const SyncedBlock&) = delete;
  ~SyncedBlock() { close(file_); }

  void Overwrite() const {
    FAIRFILL_CHECK(pwrite(file_, block_.data(), block_.size(), 0) > 0 && fdatasync(file_) == 0);
  }

 private:
  int file_;
  std::string block_ = std::string(4096, 'x');
};

}  // namespace fairfill::bench
