// Shares the two servers of examples/paper.yaml within this process, with no service.
#include <iostream>

#include "fairfill/scheduler.h"

namespace {

fairfill::Resources Amounts(fairfill::Milli cpu, fairfill::Milli memory) {
  return {{"cpu", cpu * fairfill::kMilliPerUnit}, {"memory", memory * fairfill::kMilliPerUnit}};
}

absl::Status Share() {
  const auto scheduler = fairfill::Scheduler::Create();
  if (!scheduler.ok()) return scheduler.status();

  const fairfill::ClusterSpec spec = {.servers = {{.name = "s1", .capacity = Amounts(100, 30)},
                                                  {.name = "s2", .capacity = Amounts(30, 100)}},
                                      .frameworks = {{.name = "f1", .demand = Amounts(5, 1)},
                                                     {.name = "f2", .demand = Amounts(1, 5)}}};
  absl::StatusOr<fairfill::Plan> plan = (*scheduler)->Execute(fairfill::Apply{spec});
  if (plan.ok()) plan = (*scheduler)->Execute(fairfill::Allocate{});
  if (!plan.ok()) return plan.status();

  for (const fairfill::FrameworkStatus& status : (*scheduler)->ListFrameworks()) {
    std::cout << status.framework->name << ": " << status.tasks << " tasks\n";
  }
  return absl::OkStatus();
}

}  // namespace

int main() {
  const absl::Status status = Share();
  if (!status.ok()) std::cerr << status.message() << '\n';
  return status.ok() ? 0 : 1;
}
