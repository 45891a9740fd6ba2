// Libraries: fairfill_pipeline
//
// Log recovery, from bytes that have passed their checksums: a snapshot and then entries, set apart
// by "\xFF\xFF\xFF". Whatever is accepted must be a state that can be served.

#include "absl/strings/str_split.h"
#include "base/errors.h"
#include "scheduler_core/commands/planner.h"
#include "server/pipeline/replica.h"
#include "tests/fuzz/fuzzer.h"

namespace fairfill::server {
namespace {

class GivenBytes : public Store {
 public:
  explicit GivenBytes(absl::string_view bytes) : parts_(absl::StrSplit(bytes, "\xFF\xFF\xFF")) {}

  absl::Status Load(const Visitor& snapshot, const Visitor& entry) override {
    if (!parts_[0].empty()) FAIRFILL_RETURN_IF_ERROR(snapshot(1, parts_[0]));
    for (std::size_t i = 1; i < parts_.size(); ++i)
      FAIRFILL_RETURN_IF_ERROR(entry(parts_[0].empty() ? i : i + 1, parts_[i]));
    return absl::OkStatus();
  }
  absl::Status Append(Position /*position*/, std::string_view /*entry*/,
                      Format /*needed*/) override {
    return ReadOnly();
  }
  absl::StatusOr<std::string> Seal(Position /*position*/, std::string_view /*filler*/) override {
    return ReadOnly();
  }
  absl::Status SaveSnapshot(Position /*position*/, std::string_view /*snapshot*/,
                            Position /*keep_from*/) override {
    return ReadOnly();
  }

 private:
  static absl::Status ReadOnly() { return absl::UnavailableError("read-only"); }

  std::vector<std::string> parts_;
};

void Recover(absl::string_view bytes) {
  GivenBytes store(bytes);
  Replica replica({}, {}, {});
  if (const absl::Status status = replica.Load(store).status(); !status.ok()) {
    FAIRFILL_CHECK(absl::IsDataLoss(status));
    return;
  }
  const Summary summary =
      replica.Read([](const Replica::View& view) { return view.reporter.Summarize(); });
  State state = DecodeSnapshot(replica.TakeSnapshot().bytes).value();
  FAIRFILL_CHECK(std::ssize(state.cluster->tasks()) == summary.tasks);

  // A few bytes can promise millions of tasks. That is a valid state, but too slow to plan here.
  constexpr std::int64_t kMostPromised = 10'000;
  if (state.cluster->promised() > kMostPromised) return;
  Planner planner(std::move(state.cluster), {.task_limit = summary.tasks + 50}, 2000);
  for (const Command& command : {Command(Tick{}), Command(Allocate{}), Command(Reallocate{})}) {
    planner.Execute(command, absl::FromUnixSeconds(1'800'000'000)).IgnoreError();
  }
}

}  // namespace
}  // namespace fairfill::server

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  fairfill::server::Recover({reinterpret_cast<const char*>(data), size});
  return 0;
}
