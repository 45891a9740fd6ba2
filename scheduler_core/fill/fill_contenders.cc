// Fill: who competes.

#include "absl/container/flat_hash_set.h"
#include "scheduler_core/draft/pass_budget.h"
#include "scheduler_core/fill/fill.h"

namespace fairfill {
namespace {

// With more gained servers than this, asking the index beats trying each.
constexpr std::size_t kMostGainedToTry = 16;

}  // namespace

Fill::Fill(Draft& draft, Placer& placer, NoRoomProofs& proofs, const FillSettings& settings)
    : draft_(draft),
      placer_(placer),
      proofs_(proofs),
      settings_(settings),
      order_(draft.cluster(), draft.now()),
      walk_(order_),
      gained_(draft.changed().gained.Take()) {
  std::erase_if(gained_, [&](ServerSlot slot) { return !cluster().server(slot).active; });
  // Unless room is new or a rule has opened, only the shapes that have changed can get anything.
  const bool is_new_round = std::exchange(draft.changed().rules_opened, false) ||
                            !gained_.empty() || proofs_.round() == 0;
  if (gained_.size() > kMostGainedToTry) proofs_.BeginRound();
  const std::uint64_t last_round = proofs_.round();
  std::vector<ShapeSlot> shapes = draft.changed().wanting_shapes.Take();
  if (is_new_round) {
    proofs_.BeginRound();
    shapes.assign(cluster().shapes().waiting().begin(), cluster().shapes().waiting().end());
  }
  open_.reserve(shapes.size());
  ResourceSet common = ~ResourceSet{0};
  for (const ShapeSlot slot : shapes) Open(slot, last_round);
  for (const OpenShape& open : open_) common &= cluster().shapes()[open.slot].resources;
  if (Lanes::Matter(cluster(), common)) lanes_.emplace(cluster());
  contenders_.reserve(WaitingInOpenShapes());
  if (!DeferQueues()) EnterOpenShapes([](FrameworkSlot) { return true; });
}

bool Fill::Competes(FrameworkSlot slot) const {
  return Wanted(cluster(), slot) > 0 &&
         (cluster().framework(slot).gang == kNoSlot || !IsBelowMinimum(cluster(), slot) ||
          !placer_.CanNeverFit(NextRequest(cluster(), slot)));
}

void Fill::Open(ShapeSlot slot, std::uint64_t last_round) {
  const ShapeEntry& shape = cluster().shapes()[slot];
  if (shape.waiting_count == 0) return;
  const std::int64_t without_room = proofs_.TasksWithoutRoom(cluster(), slot, last_round);
  const bool was_blocked =
      without_room == 1 ||
      (without_room > 1 && cluster().framework(shape.members[0]).missing() >= without_room);
  bool is_blocked = was_blocked;
  for (auto server = gained_.begin(); is_blocked && server != gained_.end(); ++server)
    is_blocked = !cluster().CanTake(shape, *server);
  proofs_.Record(cluster(), slot, is_blocked ? without_room : 0);
  if (is_blocked) return;
  draft_.changed().wanting_shapes.Insert(slot);
  open_.push_back({slot, without_room == 1 && !shape.has_topology, opened_++});
}

std::size_t Fill::WaitingInOpenShapes() const {
  std::size_t waiting = 0;
  for (const OpenShape& open : open_) waiting += cluster().shapes()[open.slot].waiting_count;
  return waiting;
}

Fill::TierKey Fill::TierKeyOf(FrameworkSlot slot) {
  return {cluster().framework(slot).queue, lanes_ ? lanes_->Of(slot) : 0, order_.TierOf(slot)};
}

void Fill::EnterOpenShapes(absl::FunctionRef<bool(FrameworkSlot)> is_due) {
  const std::size_t first_contender = contenders_.size();
  const std::size_t first_member = members_.size();
  members_.reserve(first_member + open_.size());
  for (const OpenShape& open : open_) {
    const std::size_t first = members_.size();
    for (const FrameworkSlot member : cluster().shapes()[open.slot].waiting()) {
      if (is_due(member) && Competes(member)) members_.push_back(member);
    }
    AddContenders(open, first);
  }
  Group(first_contender, first_member);
}

// One for each tier among the last members, which have this shape.
void Fill::AddContenders(const OpenShape& shape, std::size_t first_member) {
  const auto members = std::span(members_).subspan(first_member);
  if (members.empty()) return;
  const auto key_of = [&](FrameworkSlot slot) { return TierKeyOf(slot); };
  // Mostly they share one tier, which is quicker to see than to sort them.
  const TierKey first_key = key_of(members[0]);
  const bool is_one_tier = std::ranges::all_of(
      members.subspan(1), [&](FrameworkSlot slot) { return key_of(slot) == first_key; });
  if (!is_one_tier) std::ranges::sort(members, {}, key_of);
  for (std::uint32_t i = first_member; i < members_.size(); ++i) {
    if (i == first_member || (!is_one_tier && key_of(members_[i - 1]) != key_of(members_[i])))
      contenders_.push_back({.shape = shape.slot,
                             .only_gained = shape.only_gained,
                             .first = i,
                             .choice = shape.choice});
    ++contenders_.back().size;
  }
}

void Fill::RankNewcomers(std::size_t first_member) {
  std::vector<std::pair<Order::Seniority, FrameworkSlot>> newcomers;
  for (const FrameworkSlot slot : std::span(members_).subspan(first_member)) {
    if (cluster().framework(slot).owned() == 0)
      newcomers.emplace_back(order_.SeniorityOf(slot), slot);
  }
  std::sort(newcomers.begin(), newcomers.end(), [this](const auto& a, const auto& b) {
    if (a.first != b.first) return a.first < b.first;
    return cluster().framework(a.second).name() < cluster().framework(b.second).name();
  });
  if (newcomer_ranks_.empty()) newcomer_ranks_.reserve(newcomers.size());
  for (std::uint32_t i = 0; i < newcomers.size(); ++i) newcomer_ranks_[newcomers[i].second] = i;
}

// Sorts the last contenders into tiers. They are all that their queues have.
void Fill::Group(std::size_t first_contender, std::size_t first_member) {
  RankNewcomers(first_member);
  const auto key_of = [&](const Contender& contender) {
    return TierKeyOf(members_[contender.first]);
  };
  const auto added = std::span(contenders_).subspan(first_contender);
  if (!std::ranges::is_sorted(added, {}, key_of)) std::ranges::stable_sort(added, {}, key_of);
  live_ += contenders_.size() - first_contender;
  tier_of_.resize(contenders_.size());
  std::optional<TierKey> last_key;
  for (std::size_t i = first_contender; i < contenders_.size(); ++i) {
    Contender& contender = contenders_[i];
    const auto heap = members_.begin() + contender.first;
    std::make_heap(heap, heap + contender.size,
                   [this](FrameworkSlot a, FrameworkSlot b) { return Precedes(b, a); });
    SetHead(contender);
    const QueueSlot queue = cluster().framework(contender.head).queue;
    if (const TierKey key = key_of(contender); key != last_key) {
      auto& lanes = queues_[queue].lanes;
      if (lanes.empty() || std::get<1>(key) != std::get<1>(*last_key))
        lanes.push_back({tiers_.size()});
      tiers_.push_back({queue, {&contender, 0}});
      lanes.back().end_tier = tiers_.size();
      last_key = key;
    }
    TierState& tier = tiers_.back();
    tier.contenders = {tier.contenders.data(), ++tier.live};
    tier_of_[i] = tiers_.size() - 1;
    walk_.Add(queue, contender.shape);
  }
}

TieBreak Fill::TieBreakOf(FrameworkSlot slot) const {
  const FrameworkEntry& framework = cluster().framework(slot);
  return {framework.owned() == 0 ? newcomer_ranks_.at(slot) : kNoSlot, &framework.name()};
}

bool Fill::Precedes(FrameworkSlot a, FrameworkSlot b) const {
  const FrameworkEntry& first = cluster().framework(a);
  const FrameworkEntry& second = cluster().framework(b);
  const std::int64_t difference = first.owned() * second.weight - second.owned() * first.weight;
  return difference != 0 ? difference < 0 : TieBreakOf(a) < TieBreakOf(b);
}

void Fill::SetHead(Contender& contender) {
  contender.head = members_[contender.first];
  contender.tie_break = TieBreakOf(contender.head);
  contender.head_tasks = cluster().framework(contender.head).owned();
}

void Fill::NextHead(Contender& contender, bool passes_over_head) {
  const auto later = [this](FrameworkSlot a, FrameworkSlot b) { return Precedes(b, a); };
  const auto heap = members_.begin() + contender.first;
  std::pop_heap(heap, heap + contender.size, later);
  if (!passes_over_head && Competes(contender.head)) {
    std::push_heap(heap, heap + contender.size, later);
  } else if (--contender.size == 0) {
    return Drop(contender);
  }
  SetHead(contender);
}

// The head may not borrow room that is reserved under a limit. Once many have been asked in vain,
// only those for which it is reserved stay in line.
void Fill::PassOverHead(Contender& contender) {
  NextHead(contender, /*passes_over_head=*/true);
  if (++passed_over_ < kLongBacklog || contender.head == kNoSlot) return;
  absl::flat_hash_set<FrameworkSlot> holders;
  for (const auto& [queue, hold] : cluster().limit_holds()) holders.insert(hold.holder);
  const auto heap = members_.begin() + contender.first;
  const auto end = std::partition(heap, heap + contender.size,
                                  [&](FrameworkSlot slot) { return holders.contains(slot); });
  contender.size = end - heap;
  if (contender.size == 0) return Drop(contender);
  std::make_heap(heap, end, [this](FrameworkSlot a, FrameworkSlot b) { return Precedes(b, a); });
  SetHead(contender);
}

void Fill::Drop(Contender& contender) {
  TierState& tier = tiers_[tier_of_[&contender - contenders_.data()]];
  walk_.Remove(tier.queue, contender.shape);
  --tier.live;
  --live_;
  contender.head = kNoSlot;
}

void Fill::Block(Contender& contender) {
  proofs_.Record(cluster(), contender.shape, 1);
  Drop(contender);
}

bool Fill::BlockThoseWithoutRoom() {
  if (gained_.size() != 1 || sweeps_left_ == 0) return false;
  --sweeps_left_;
  const std::size_t before = live_;
  for (Contender& contender : contenders_) {
    if (contender.head != kNoSlot && contender.only_gained &&
        !cluster().CanTake(ShapeOf(contender), gained_[0]))
      Block(contender);
  }
  return live_ != before;
}

}  // namespace fairfill
