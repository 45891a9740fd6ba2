#include "server/pipeline/side_planner.h"

#include "server/pipeline/dry_run.h"
#include "server/pipeline/refusals.h"

namespace fairfill::server {
namespace {

constexpr std::size_t kMostWaiting = 256;
// After these pauses between a caller's calls, others may go first, and its proposal is too old.
constexpr absl::Duration kPatience = absl::Seconds(1);
constexpr absl::Duration kLongestPause = absl::Seconds(10);

const Reallocate* ReallocateIn(const Write& write) {
  return std::get_if<Reallocate>(std::get_if<Command>(&write.action));
}

}  // namespace

bool SidePlanner::IsLong(const Write& write, absl::Time now) const {
  return ReallocateIn(write) != nullptr && committer_.fault().ok() &&
         committer_.planner().cluster().objects() >= limits_.least_objects &&
         committer_.planner().StoredReplyTo(write) == nullptr &&
         !committer_.planner().core().IsAtRest(*ReallocateIn(write), committer_.TimeOfDay(now));
}

bool SidePlanner::Continues(const Write& write, absl::Time now) const {
  const Reallocate& reallocate = *ReallocateIn(write);
  return under_way_ && under_way_->proposal->is_under_way() && !write.dry_run &&
         write.caller == under_way_->caller && now - under_way_->last_call <= kLongestPause &&
         Rest::AskTheSame(reallocate, under_way_->reallocate) &&
         reallocate.max_evictions.value_or(kUnlimited) >= under_way_->proposal->evictions_left();
}

void SidePlanner::Stage(Write write, absl::Time now) {
  if (!IsLong(write, now)) {
    is_busy_ = is_busy_ || !write.is_internal;
    if (ReallocateIn(write) == nullptr) return side_solver_.Stage(std::move(write), now);
    committer_.Stage(std::move(write), now);
  } else if (Continues(write, now)) {
    StagePrepared(std::move(write), {.proposal = under_way_->proposal}, now);
  } else if (waiting_.size() >= kMostWaiting) {
    write.finish(Overloaded("reallocations are waiting"));
  } else {
    waiting_.push_back(std::move(write));
    Advance(now);
  }
}

void SidePlanner::Advance(absl::Time now) {
  side_solver_.Advance(now);
  if (thread_.is_done()) StagePlanned(now);
  if (under_way_ && now - under_way_->last_call > kLongestPause) under_way_.reset();
  while (!waiting_.empty() && !thread_.is_in_use() &&
         (!under_way_ || now - under_way_->last_call > kPatience)) {
    Write write = std::move(waiting_.front());
    waiting_.pop_front();
    if (IsLong(write, now) && (write.dry_run || !std::exchange(was_overtaken_, false))) {
      Start(std::move(write), now);
    } else {
      committer_.Stage(std::move(write), now);
    }
  }
}

void SidePlanner::Finish(absl::Time now) {
  side_solver_.Finish(now);
  if (thread_.is_in_use()) StagePlanned(now);
  for (Write& write : std::exchange(waiting_, {})) committer_.Stage(std::move(write), now);
}

void SidePlanner::Start(Write write, absl::Time now) {
  committer_.Commit();  // So that the replica has all that came before.
  if (!write.dry_run) under_way_.reset();
  edition_ = committer_.planner().core().edition();
  is_busy_ = side_solver_.holds_writes();
  planned_ = std::move(write);
  thread_.Start([this, time = committer_.TimeOfDay(now)] { return Prepare(planned_, time); });
}

void SidePlanner::StagePlanned(absl::Time now) {
  Preparation preparation = thread_.Take();  // The other thread reads `planned_` until then.
  StagePrepared(std::move(planned_), std::move(preparation), now);
}

Preparation SidePlanner::Prepare(const Write& write, absl::Time now) {
  auto [copy, revision] = replica_.Read([](const Replica::View& view) {
    return std::pair(std::make_unique<Cluster>(view.cluster()), view.state.revision);
  });
  Planner planner(std::move(copy), options_, work::kDefaultBudget, memory_);
  const auto& command = std::get<Command>(write.action);
  Preparation preparation;
  if (write.dry_run) {
    const auto encode = [&, revision = revision](const Plan& plan) {
      return write.encode_reply({&command, plan, planner.cluster(), revision});
    };
    preparation.reply = ReplyAfterSkipping(planner, command, write.dry_run_skip, now, encode);
    memory_.layouts = planner.memory().layouts;
    return preparation;
  }
  absl::StatusOr<Plan> plan = planner.Execute(command, now);
  if (!plan.ok()) return {plan.status()};
  memory_ = planner.memory();
  std::optional<Rest> rest = planner.rest();
  if (rest) rest->edition = edition_;
  preparation.proposal = std::make_shared<Proposal>(*std::move(plan), ReallocateIn(write)->mode,
                                                    planner.cluster(), std::move(rest));
  return preparation;
}

void SidePlanner::StagePrepared(Write write, Preparation preparation, absl::Time now) {
  const std::shared_ptr<Proposal> proposal = preparation.proposal;
  UnderWay next = {proposal, write.caller, *ReallocateIn(write), now};
  preparation.most_changes =
      is_busy_ ? limits_.changes_per_slice : std::numeric_limits<std::size_t>::max();
  write.prepared = std::move(preparation);
  committer_.Stage(std::move(write), now);
  if (!proposal) return;
  was_overtaken_ = proposal->was_overtaken();
  under_way_ = proposal->is_under_way() ? std::optional(std::move(next)) : std::nullopt;
}

}  // namespace fairfill::server
