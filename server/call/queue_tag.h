#pragma once

namespace fairfill::server {

// What a port's completion queue returns when an operation has ended.
class QueueTag {
 public:
  // Runs on the queue's one thread, so it must not block.
  virtual void Advance(bool ok) = 0;

  void* tag() { return this; }

 protected:
  ~QueueTag() = default;
};

}  // namespace fairfill::server
