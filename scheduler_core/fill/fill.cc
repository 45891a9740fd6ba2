#include "scheduler_core/fill/fill.h"

#include "scheduler_core/fill/gang.h"

namespace fairfill {
namespace {

// With more gained servers than this, asking the index beats trying each.
constexpr std::size_t kMostGainedToTry = 16;

ServerIndex::Goal GoalOf(const Policy& policy) {
  if (policy.choice == ServerChoice::kBestFit) return ServerIndex::Goal::kBestFit;
  if (policy.choice == ServerChoice::kJoint && !policy.residual) {
    return ServerIndex::Goal::kMostCapacity;
  }
  return ServerIndex::Goal::kMostFree;
}

}  // namespace

PolicyState::PolicyState(const Cluster& cluster, const Policy& its_policy)
    : policy(its_policy), basis(cluster, policy.residual), index(cluster, GoalOf(policy)) {}

void PolicyState::Refresh(Dirt& dirt) {
  for (const ServerSlot slot : dirt.touched.slots()) {
    index.Refresh(slot);
    basis.Refresh(slot);
  }
  dirt.touched.Clear();
}

Fill::Fill(Draft& draft, PolicyState& state, std::vector<Blocked>& blocked,
           const std::vector<std::uint32_t>& ranks, const FillSettings& settings)
    : draft_(draft),
      state_(state),
      blocked_(blocked),
      ranks_(ranks),
      settings_(settings),
      gained_(draft.dirt().gained.Take()) {
  std::erase_if(gained_, [&](ServerSlot slot) { return !cluster().server(slot).active; });
  if (gained_.size() > kMostGainedToTry) blocked_.clear();
  blocked_.resize(cluster().shapes().slot_count());
  contenders_.reserve(blocked_.size());
  members_.reserve(blocked_.size());
  for (ShapeSlot slot = 0; slot < blocked_.size(); ++slot) Enter(slot);
}

bool Fill::Competes(FrameworkSlot slot) const {
  const FrameworkEntry& framework = cluster().framework(slot);
  return framework.wanted() > 0 && (!settings_.starts_only || framework.starting());
}

void Fill::Enter(ShapeSlot slot) {
  const ShapeEntry& shape = cluster().shapes()[slot];
  if (shape.serial == 0) return;
  Blocked& proof = blocked_[slot];
  const bool was_blocked =
      proof.serial == shape.serial &&
      (proof.tasks == 1 || cluster().framework(shape.members[0]).least_grant() >= proof.tasks);
  const auto can_take = [&](ServerSlot server) { return cluster().CanTake(shape, server); };
  if (was_blocked && std::none_of(gained_.begin(), gained_.end(), can_take)) return;

  Contender contender = {.shape = slot,
                         .only_gained = was_blocked && proof.tasks == 1,
                         .first = static_cast<std::uint32_t>(members_.size())};
  proof = {};
  for (const FrameworkSlot member : shape.members) {
    if (Competes(member)) members_.push_back(member);
  }
  contender.size = members_.size() - contender.first;
  if (contender.size == 0) return;
  std::make_heap(members_.begin() + contender.first, members_.end(),
                 [this](FrameworkSlot a, FrameworkSlot b) { return Precedes(b, a); });
  contender.head = members_[contender.first];
  contender.head_rank = ranks_[contender.head];
  contenders_.push_back(contender);
}

bool Fill::Precedes(FrameworkSlot a, FrameworkSlot b) const {
  const FrameworkEntry& first = cluster().framework(a);
  const FrameworkEntry& second = cluster().framework(b);
  return std::pair(first.held() * second.weight, ranks_[a]) <
         std::pair(second.held() * first.weight, ranks_[b]);
}

void Fill::NextHead(Contender& contender) {
  const auto later = [this](FrameworkSlot a, FrameworkSlot b) { return Precedes(b, a); };
  if (contender.size == 1 && Competes(contender.head)) return;
  const auto heap = members_.begin() + contender.first;
  std::pop_heap(heap, heap + contender.size, later);
  if (Competes(contender.head)) {
    std::push_heap(heap, heap + contender.size, later);
  } else if (--contender.size == 0) {
    contender.head = kNoSlot;
    return;
  }
  contender.head = *heap;
  contender.head_rank = ranks_[*heap];
}

bool Fill::Serve(Contender& contender, ServerSlot server, std::int64_t most) {
  const FrameworkEntry& head = cluster().framework(contender.head);
  if (draft_.StopIfFull()) return false;
  if (head.least_grant() > 1) return StartGang(contender, server);
  task_limit_reached_ = draft_.task_allowance() <= 0;
  if (task_limit_reached_) return false;
  if (most > 1) {
    most = std::min(
        {most, head.wanted(), cluster().RoomFor(contender.head, server), draft_.task_allowance()});
  }
  draft_.Grant(contender.head, server, most);
  state_.Refresh(draft_.dirt());
  NextHead(contender);
  return true;
}

bool Fill::StartGang(Contender& contender, ServerSlot server) {
  const std::int64_t tasks = cluster().framework(contender.head).least_grant();
  const std::vector<ServerShare> shares =
      SpreadGang(cluster(), state_.index, contender.head, tasks, server);
  if (shares.empty()) {
    blocked_[contender.shape] = {cluster().shapes()[contender.shape].serial, tasks};
    contender.head = kNoSlot;
    return true;
  }
  task_limit_reached_ = draft_.task_allowance() < tasks;
  if (task_limit_reached_ || draft_.StopIfFull(draft_.PlacementBytes(contender.head, shares))) {
    return false;
  }
  for (const ServerShare& share : shares) draft_.Grant(contender.head, share.server, share.tasks);
  state_.Refresh(draft_.dirt());
  NextHead(contender);
  return true;
}

bool Fill::BlockThoseWithoutRoom() {
  if (gained_.size() != 1 || sweeps_left_ == 0) return false;
  --sweeps_left_;
  bool any = false;
  for (Contender& contender : contenders_) {
    if (contender.head == kNoSlot || !contender.only_gained ||
        cluster().CanTake(cluster().shapes()[contender.shape], gained_[0]))
      continue;
    Block(contender);
    any = true;
  }
  return any;
}

void Fill::Block(Contender& contender) {
  blocked_[contender.shape] = {cluster().shapes()[contender.shape].serial, 1};
  contender.head = kNoSlot;
}

}  // namespace fairfill
