#include "server/access/rules.h"

#include "absl/container/flat_hash_map.h"

namespace fairfill::server {

std::optional<Role> LeastRoleFor(std::string_view method) {
  static const absl::flat_hash_map<std::string_view, Role> rules = {
      {"GetServer", Role::kViewer},
      {"ListServers", Role::kViewer},
      {"GetFramework", Role::kViewer},
      {"ListFrameworks", Role::kViewer},
      {"ListTasks", Role::kViewer},
      {"ListReservations", Role::kViewer},
      {"ListQueues", Role::kViewer},
      {"ListWindows", Role::kViewer},
      {"GetSummary", Role::kViewer},
      {"Explain", Role::kViewer},
      {"Optimum", Role::kViewer},
      {"Watch", Role::kViewer},

      // Authorize also keeps these two roles to their own frameworks and the service's policy.
      {"Allocate", Role::kOrchestrator},
      {"Release", Role::kOrchestrator},
      {"SetMaxTasks", Role::kOrchestrator},
      {"Heartbeat", Role::kOrchestrator},
      {"Apply", Role::kTenant},
      {"RemoveFramework", Role::kTenant},

      {"RemoveServer", Role::kAdmin},
      {"RemoveQueue", Role::kAdmin},
      {"RemoveWindow", Role::kAdmin},
      {"Adopt", Role::kAdmin},
      {"Reallocate", Role::kAdmin},
      {"Cordon", Role::kAdmin},
      {"Uncordon", Role::kAdmin},
      {"Drain", Role::kAdmin},
      {"Backup", Role::kAdmin},
      {"Restore", Role::kAdmin},
  };
  const auto rule = rules.find(method);
  return rule == rules.end() ? std::nullopt : std::optional(rule->second);
}

absl::Status CheckRole(const Caller& caller, std::string_view method) {
  const std::optional<Role> least = LeastRoleFor(method);
  return least && caller.role >= *least ? absl::OkStatus()
                                        : Denied(caller, "call " + std::string(method));
}

}  // namespace fairfill::server
