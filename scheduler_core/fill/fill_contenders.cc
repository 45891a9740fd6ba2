// Fill: who competes.

#include "scheduler_core/fill/fill.h"

namespace fairfill {
namespace {

// With more gained servers than this, asking the index beats trying each.
constexpr std::size_t kMostGainedToTry = 16;

std::pair<QueueSlot, Tier> PlaceInTree(const Order& order, FrameworkSlot slot) {
  return {order.cluster().framework(slot).queue, order.TierOf(slot)};
}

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
  // Without new room, only the shapes that have changed can get anything.
  const bool is_new_round = !gained_.empty() || proofs_.round() == 0;
  if (gained_.size() > kMostGainedToTry) proofs_.BeginRound();
  const std::uint64_t last_round = proofs_.round();
  std::vector<ShapeSlot> shapes = draft.changed().wanting_shapes.Take();
  if (is_new_round) {
    proofs_.BeginRound();
    shapes.assign(cluster().waiting_shapes().begin(), cluster().waiting_shapes().end());
  }
  std::vector<Contender> entered;
  entered.reserve(shapes.size());
  members_.reserve(shapes.size());
  for (const ShapeSlot slot : shapes) Enter(slot, last_round, entered);
  RankNewcomers();
  Group(std::move(entered));
}

bool Fill::Competes(FrameworkSlot slot) const {
  return Wanted(cluster(), slot) > 0 && (!settings_.starts_only || IsStarting(cluster(), slot));
}

void Fill::Enter(ShapeSlot slot, std::uint64_t last_round, std::vector<Contender>& entered) {
  const ShapeEntry& shape = cluster().shapes()[slot];
  if (shape.waiting_count == 0) return;
  const std::int64_t without_room = proofs_.TasksWithoutRoom(cluster(), slot, last_round);
  const bool was_blocked =
      without_room == 1 ||
      (without_room > 1 && cluster().framework(shape.members[0]).missing() >= without_room);
  const auto can_take = [&](ServerSlot server) { return cluster().CanTake(shape, server); };
  const bool is_blocked = was_blocked && std::none_of(gained_.begin(), gained_.end(), can_take);
  proofs_.Record(cluster(), slot, is_blocked ? without_room : 0);
  if (is_blocked) return;
  draft_.changed().wanting_shapes.Insert(slot);
  const bool only_gained = without_room == 1;

  const auto begin = static_cast<std::uint32_t>(members_.size());
  for (const FrameworkSlot member : shape.waiting()) {
    if (Competes(member)) members_.push_back(member);
  }
  const auto in_earlier_tier = [&](FrameworkSlot a, FrameworkSlot b) {
    return !cluster().is_flat() && PlaceInTree(order_, a) < PlaceInTree(order_, b);
  };
  if (!cluster().is_flat()) std::sort(members_.begin() + begin, members_.end(), in_earlier_tier);
  for (std::uint32_t i = begin; i < members_.size(); ++i) {
    if (i == begin || in_earlier_tier(members_[i - 1], members_[i]))
      entered.push_back({.shape = slot, .only_gained = only_gained, .first = i});
    ++entered.back().size;
  }
}

void Fill::RankNewcomers() {
  std::vector<std::pair<Order::Seniority, FrameworkSlot>> newcomers;
  for (const FrameworkSlot slot : members_) {
    if (cluster().framework(slot).held() == 0)
      newcomers.emplace_back(order_.SeniorityOf(slot), slot);
  }
  std::sort(newcomers.begin(), newcomers.end(), [this](const auto& a, const auto& b) {
    if (a.first != b.first) return a.first < b.first;
    return cluster().framework(a.second).name() < cluster().framework(b.second).name();
  });
  newcomer_ranks_.reserve(newcomers.size());
  for (std::uint32_t i = 0; i < newcomers.size(); ++i) newcomer_ranks_[newcomers[i].second] = i;
}

void Fill::Group(std::vector<Contender> entered) {
  contenders_ = std::move(entered);
  const auto place_of = [&](const Contender& contender) {
    return PlaceInTree(order_, members_[contender.first]);
  };
  const auto in_earlier_tier = [&](const Contender& a, const Contender& b) {
    return !cluster().is_flat() && place_of(a) < place_of(b);
  };
  if (!cluster().is_flat())
    std::stable_sort(contenders_.begin(), contenders_.end(), in_earlier_tier);
  live_ = contenders_.size();
  tier_of_.reserve(live_);
  for (std::size_t i = 0; i < contenders_.size(); ++i) {
    Contender& contender = contenders_[i];
    const auto heap = members_.begin() + contender.first;
    std::make_heap(heap, heap + contender.size,
                   [this](FrameworkSlot a, FrameworkSlot b) { return Precedes(b, a); });
    SetHead(contender);
    const QueueSlot queue = cluster().framework(contender.head).queue;
    if (i == 0 || in_earlier_tier(contenders_[i - 1], contender)) {
      queues_.try_emplace(queue, QueueState{.next_tier = tiers_.size()});
      tiers_.push_back({queue, {&contender, 0}});
    }
    TierState& tier = tiers_.back();
    tier.contenders = {tier.contenders.data(), ++tier.live};
    tier_of_.push_back(tiers_.size() - 1);
    walk_.Add(queue, contender.shape);
  }
}

TieBreak Fill::TieBreakOf(FrameworkSlot slot) const {
  const FrameworkEntry& framework = cluster().framework(slot);
  return {framework.held() == 0 ? newcomer_ranks_.at(slot) : kNoSlot, &framework.name()};
}

bool Fill::Precedes(FrameworkSlot a, FrameworkSlot b) const {
  const FrameworkEntry& first = cluster().framework(a);
  const FrameworkEntry& second = cluster().framework(b);
  const std::int64_t difference = first.held() * second.weight - second.held() * first.weight;
  return difference != 0 ? difference < 0 : TieBreakOf(a) < TieBreakOf(b);
}

void Fill::SetHead(Contender& contender) {
  contender.head = members_[contender.first];
  contender.tie_break = TieBreakOf(contender.head);
  contender.head_tasks = cluster().framework(contender.head).held();
}

void Fill::NextHead(Contender& contender) {
  const auto later = [this](FrameworkSlot a, FrameworkSlot b) { return Precedes(b, a); };
  const auto heap = members_.begin() + contender.first;
  std::pop_heap(heap, heap + contender.size, later);
  if (Competes(contender.head)) {
    std::push_heap(heap, heap + contender.size, later);
  } else if (--contender.size == 0) {
    return Drop(contender);
  }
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
