// Usage: allocate [HOST:PORT]
// Asks a running fairfilld to fill its free room, and prints what it grants.
#include <iostream>

#include "fairfill/client.h"

namespace {

absl::Status Fill(const fairfill::ClientOptions& options) {
  const auto client = fairfill::Client::Create(options);
  if (!client.ok()) return client.status();

  const absl::StatusOr<fairfill::v1::AllocateResponse> reply = (*client)->Allocate();
  if (!reply.ok()) return reply.status();
  for (const fairfill::v1::Placement& placement : reply->placements()) {
    std::cout << placement.framework() << " on " << placement.server() << ": "
              << placement.task_ids_size() << '\n';
  }
  return absl::OkStatus();
}

}  // namespace

int main(int argc, char** argv) {
  fairfill::ClientOptions options;
  if (argc > 1) options.address = argv[1];
  const absl::Status status = Fill(options);
  if (!status.ok()) std::cerr << status.message() << '\n';
  return status.ok() ? 0 : 1;
}
