#pragma once

#include "scheduler_core/rules/rule.h"

namespace fairfill {

// A framework whose lease has run out gets nothing until its next heartbeat.
struct LeaseRule {
  static constexpr const char* kBreach = "though its lease has run out";

  static std::int64_t TasksLeft(const Cluster& cluster, FrameworkSlot slot, Counting /*counting*/) {
    return cluster.framework(slot).lease_expired ? kForbidden : kUnlimited;
  }
};

}  // namespace fairfill
