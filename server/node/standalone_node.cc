#include "server/node/standalone_node.h"

#include <filesystem>

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "server/store/sqlite_store.h"

namespace fairfill::server {
namespace {

class StandaloneNode : public Node {
 public:
  StandaloneNode(std::unique_ptr<Store> store, Replica& replica, std::size_t log_bytes,
                 Observer& observer, const PipelineOptions& options)
      : store_(std::move(store)), pipeline_(*store_, replica, log_bytes, observer, options) {}

  void Read(Call call, Run run) override { run(std::move(call)); }
  void Route(Call call, Run run) override { run(std::move(call)); }
  void Submit(Write write) override { pipeline_.Submit(std::move(write)); }

  Condition condition() const override {
    return {.leads = true,
            .readiness = pipeline_.Readiness(),
            .queued_writes = pipeline_.queued_writes()};
  }

 private:
  std::unique_ptr<Store> store_;
  Pipeline pipeline_;
};

absl::Status InDirectory(const std::string& directory, const absl::Status& status) {
  if (status.ok()) return status;
  if (!absl::IsDataLoss(status))
    return {status.code(), absl::StrCat("--data-dir ", directory, ": ", status.message())};
  return absl::DataLossError(
      absl::StrCat("the store in ", directory, " is damaged: ", status.message(),
                   ". Nothing was changed. Start on an empty --data-dir and restore a backup"));
}

}  // namespace

absl::StatusOr<std::unique_ptr<Node>> OpenStandaloneNode(const std::string& directory,
                                                         Replica& replica, Observer& observer,
                                                         PipelineOptions options) {
  // A start that fails on the file then leaves no directory behind.
  if (std::error_code error; !std::filesystem::exists(directory, error) && !error)
    FAIRFILL_RETURN_IF_ERROR(options.periodic.ReadInitialClusterIfNew(0));
  absl::StatusOr<std::unique_ptr<Store>> store = OpenSqliteStore(directory);
  FAIRFILL_RETURN_IF_ERROR(InDirectory(directory, store.status()));
  const absl::StatusOr<std::size_t> log_bytes = replica.Load(**store);
  FAIRFILL_RETURN_IF_ERROR(InDirectory(directory, log_bytes.status()));
  FAIRFILL_RETURN_IF_ERROR(options.periodic.ReadInitialClusterIfNew(replica.history().latest()));
  return std::make_unique<StandaloneNode>(*std::move(store), replica, *log_bytes, observer,
                                          options);
}

}  // namespace fairfill::server
