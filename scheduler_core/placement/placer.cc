#include "scheduler_core/placement/placer.h"

#include "scheduler_core/placement/member_sets.h"
#include "scheduler_core/placement/packed_gang.h"
#include "scheduler_core/placement/topology_gang.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {
namespace {

ServerIndex::Goal GoalOf(const Policy& policy) {
  if (policy.choice == ServerChoice::kBestFit) return ServerIndex::Goal::kBestFit;
  if (policy.choice == ServerChoice::kJoint && !policy.residual) {
    return ServerIndex::Goal::kMostCapacity;
  }
  return ServerIndex::Goal::kMostFree;
}

}  // namespace

bool ExceedsAllThatIsFree(const Cluster& cluster, const Request& request) {
  for (ResourceSlot resource = 0; resource < cluster.total_available().size(); ++resource) {
    if (AmountIn(cluster, request, resource) > cluster.total_available()[resource]) return true;
  }
  return false;
}

Placer::Placer(const Cluster& cluster, const Policy& policy, ChangeSet* changed)
    : cluster_(cluster),
      changed_(changed),
      policy_(policy),
      basis_(cluster, policy.residual),
      index_(cluster, GoalOf(policy)),
      capacity_(cluster, /*residual=*/false),
      failed_(cluster),
      finder_(cluster, *this),
      idle_(cluster),
      clear_(cluster) {
  if (policy.choice == ServerChoice::kPack) packer_.emplace(cluster);
}

void Placer::FollowChanges() {
  for (const ServerSlot slot : changed_->touched.slots()) {
    index_.Refresh(slot);
    basis_.Refresh(slot);
    failed_.Refresh(slot);
    idle_.Refresh(slot);
    if (packer_) packer_->Refresh(slot);
  }
  changed_->touched.Clear();
}

ServerSlot Placer::Find(const ShapeEntry& shape, const std::vector<ServerSlot>* among) {
  CatchUp();
  if (!packer_) return index_.Find(shape, index_.goal(), among);
  return among == nullptr ? packer_->Find(shape) : packer_->FindAmong(shape, *among);
}

ServerSlot Placer::FindAny(const ShapeEntry& shape, const std::vector<ServerSlot>* among) {
  const ServerSlot first = index().FindFirstPlain(shape, among);
  if (first == kNoSlot || cluster_.topology().default_levels().empty()) return first;
  ServerSlot best = first;
  // Best fit keeps servers whole, and the busiest rack keeps racks whole.
  const auto is_better = [&](ServerSlot server) {
    const auto fraction = [&](ServerSlot each) {
      return LargestFraction(shape.demand, cluster_.server(each).room.available().amounts());
    };
    if (cluster_.server(best).idle()) return true;
    const int order = Compare(fraction(server), fraction(best));
    return order != 0 ? order > 0 : idle_.IdleBeside(server) < idle_.IdleBeside(best);
  };
  for (const ServerSlot server : index_.FindFirstBusy(shape, first, among)) {
    if (is_better(server)) best = server;
  }
  return best;
}

ServerSlot Placer::FindIn(const ShapeEntry& shape, const Region& region) {
  CatchUp();
  return packer_ ? packer_->Find(shape, &region) : index_.FindIn(shape, region);
}

ServerSlot Placer::AvoidingWindows(FrameworkSlot slot, ServerSlot server) {
  const Partition* clear = clear_.For(slot);
  if (clear == nullptr || clear->size() == 0 || clear->DomainOf(server) != kNoSlot) return server;
  const ServerSlot other = FindIn(cluster_.ShapeOf(slot), {clear, 0});
  return other == kNoSlot ? server : other;
}

ServerSlot Placer::FindFor(FrameworkSlot slot, ServerSlot suggested) {
  if (!cluster_.TiesOf(slot).has_rules()) {
    const ServerSlot best = suggested != kNoSlot ? suggested : Find(cluster_.ShapeOf(slot));
    return best == kNoSlot
               ? kNoSlot
               : AvoidingWindows(slot, SparingWholeDomains(cluster_.ShapeOf(slot), best));
  }
  const std::optional<ServerSlot> best = FindByRules(slot, suggested);
  const Partition* clear = clear_.For(slot);
  if (best && (*best == kNoSlot || clear == nullptr || clear->size() == 0 ||
               clear->DomainOf(*best) != kNoSlot))
    return *best;
  const Request one = {{slot, 1}};
  const std::vector<Assignment> places =
      Spread(one, AvailableOffers(one), {.lead = {slot, suggested}});
  return places.empty() ? kNoSlot : places[0].server;
}

// Nothing if the quick searches cannot tell.
std::optional<ServerSlot> Placer::FindByRules(FrameworkSlot slot, ServerSlot suggested) {
  const Ties& ties = cluster_.TiesOf(slot);
  // A task that takes its job into a new domain chooses for those that follow, as a gang would.
  const auto is_open = [&](const BoundRule& rule) { return LeavesDomainOpen(cluster_, rule); };
  const bool has_begun = std::ranges::none_of(ties.rules, is_open);
  const auto only_gathers = [](const BoundRule& rule) {
    return rule.kind == TopologyRuleKind::kTogether && rule.segment_size == 0;
  };
  if (has_begun && ties.preferences.empty() && std::ranges::all_of(ties.rules, only_gathers)) {
    ServerSlot best = finder_.FindWithoutPenalty(slot, suggested);
    if (best == kNoSlot) best = FindBesideNewestTask(slot);
    if (best != kNoSlot) return best;
  } else if (has_begun) {
    const ServerSlot best = finder_.Find(slot, suggested);
    const auto is_left = [&](const BoundRule& rule) {
      return rule.soft && rule.kind == TopologyRuleKind::kTogether &&
             TasksLeftBy(cluster_, rule, best) <= 0;
    };
    if (best == kNoSlot || std::ranges::none_of(ties.rules, is_left)) return best;
  }
  return std::nullopt;
}

// A job that grows mostly finds a new server in its last rack or block, so those are asked first.
ServerSlot Placer::FindBesideNewestTask(FrameworkSlot slot) {
  const absl::btree_set<TaskId>& tasks = cluster_.framework(slot).tasks;
  if (tasks.empty()) return kNoSlot;
  const ServerSlot newest = cluster_.tasks().at(*tasks.rbegin()).server;
  const std::vector<BoundRule>& rules = cluster_.TiesOf(slot).rules;
  for (auto rule = rules.rbegin(); rule != rules.rend(); ++rule) {
    const Partition& partition = cluster_.topology().PartitionOf(rule->tally);
    if (partition.DomainOf(newest) == kNoSlot) continue;
    std::vector<Offer> offers;
    for (const ServerSlot server : partition.ServersIn(partition.DomainOf(newest))) {
      if (cluster_.CanTake(cluster_.ShapeOf(slot), server))
        offers.push_back({server, &cluster_.server(server).room.available()});
    }
    if (offers.empty()) continue;
    if (const std::vector<Assignment> places = Spread({{slot, 1}}, offers, {}); !places.empty())
      return places[0].server;
  }
  return kNoSlot;
}

ServerSlot Placer::FindAmong(FrameworkSlot slot, const std::vector<ServerSlot>& servers) {
  const ShapeEntry& shape = cluster_.ShapeOf(slot);
  std::vector<ServerSlot> open;
  std::ranges::copy_if(servers, std::back_inserter(open), [&](ServerSlot server) {
    return cluster_.CanTake(shape, server) && TasksTopologyAllows(cluster_, slot, server) > 0;
  });
  return open.empty() ? kNoSlot : Find(shape, &open);
}

Placement Placer::PlaceOn(FrameworkSlot slot, ServerSlot server, std::int64_t most) {
  const ServerRoom& rooms = cluster_.server(server).room;
  const Demand& demand = cluster_.DemandOf(slot);
  const bool is_available = rooms.reservations().empty() || rooms.available().Fits(demand);
  const Room& room = is_available ? rooms.available() : rooms.unused();
  if (most > 1) {
    most = std::min(
        {most, TasksAllowed(cluster_, slot), TasksThatMayStart(cluster_, slot, server, room)});
  }
  Assignment tasks = {slot, server, most};
  if (room.has_devices() && packer_ && most == 1 && is_available) {
    CatchUp();
    if (Units units = packer_->UnitsOn(demand, server, room); !units.empty())
      tasks.units = {std::move(units)};
  } else if (room.has_devices()) {
    Room(room).Place(demand, tasks);
  }
  return {{&tasks, 1}, is_available ? RoomSource::kAvailable : RoomSource::kIgnoringHolds};
}

std::vector<ServerSlot> Placer::FindAll(const Request& request) {
  CatchUp();
  if (request.size() == 1) return index_.FindAll(cluster_.ShapeOf(request[0].framework));
  SlotSet found;
  for (const TaskCount& part : request) {
    for (const ServerSlot server : index_.FindAll(cluster_.ShapeOf(part.framework)))
      found.Insert(server);
  }
  return found.slots();
}

Placement Placer::Place(const Request& request, const View& view) {
  if (!IsAllowed(cluster_, request)) return Placement(WhyNot::kNotAllowed);
  if (request.size() > 1 && CanNeverFit(request)) return Placement(WhyNot::kNeverFits);
  if (view.offers != nullptr)
    return {Spread(request, *view.offers, view), RoomSource::kIgnoringHolds};
  if (ExceedsAllThatIsFree(cluster_, request)) return Placement(WhyNot::kNoRoom);
  CatchUp();
  if (request.size() > 1 && failed_.WouldFailAgain(request)) return Placement(WhyNot::kNoRoom);
  Lead lead = view.lead;
  if (TasksIn(request) == 1) {
    const FrameworkSlot slot = request[0].framework;
    const ServerSlot server = FindFor(slot, lead.framework == slot ? lead.server : kNoSlot);
    return server == kNoSlot ? Placement(WhyNot::kNoRoom) : PlaceOn(slot, server);
  }
  if (lead.server == kNoSlot)
    lead = {request[0].framework, Find(cluster_.ShapeOf(request[0].framework))};
  if (lead.server == kNoSlot) return Placement(WhyNot::kNoRoom);
  std::vector<Offer> offers = AvailableOffers(request);
  const Placement placement = {Spread(request, offers, {.lead = lead}), RoomSource::kAvailable};
  if (!placement && request.size() > 1) failed_.Record(request);
  return placement && view.may_move_holds
             ? TradeForFewerDomains(request, std::move(offers), placement)
             : placement;
}

Placement Placer::TradeForFewerDomains(const Request& request, std::vector<Offer> offers,
                                       const Placement& plain) {
  const FrameworkSlot slot = request[0].framework;
  const std::vector<std::size_t> spans = DomainsSpanned(cluster_, slot, plain.places());
  // Its own hold is given up as it starts, and is none to trade with.
  if (spans.empty() || !JobReservations(cluster_, slot, ReservationKind::kHoldBack).empty())
    return plain;
  const std::vector<Offer> tradable = TradableOffers(cluster_);
  if (tradable.empty()) return plain;
  ServerSet is_tradable;
  for (const Offer& offer : tradable) is_tradable.Put(offer.server, true);
  std::erase_if(offers, [&](const Offer& offer) { return is_tradable.Has(offer.server); });
  offers.insert(offers.end(), tradable.begin(), tradable.end());
  Placement traded = {Spread(request, offers, {}), RoomSource::kAvailable};
  // With as many domains it has found tighter ones, which leaves more for the next gang.
  if (!traded || DomainsSpanned(cluster_, slot, traded.places()) > spans) return plain;
  std::optional<std::vector<HoldMove>> moves =
      FindTrades(cluster_, traded.places(), plain.places());
  if (!moves) return plain;
  traded.hold_moves_ = *std::move(moves);
  return traded;
}

std::vector<Offer> Placer::AvailableOffers(const Request& request) {
  std::vector<Offer> offers;
  for (const ServerSlot server : FindAll(request))
    offers.push_back({server, &cluster_.server(server).room.available()});
  return offers;
}

std::vector<Assignment> Placer::Spread(const Request& request, const std::vector<Offer>& offers,
                                       const View& view) {
  if (const Partition* clear = clear_.For(request[0].framework)) {
    std::vector<Offer> safe = offers;
    std::erase_if(safe,
                  [&](const Offer& offer) { return clear->DomainOf(offer.server) == kNoSlot; });
    if (!safe.empty() && safe.size() < offers.size()) {
      View there = view;
      if (clear->DomainOf(view.lead.server) == kNoSlot) there.lead = {};
      if (auto places = SpreadOver(request, safe, there); !places.empty()) return places;
    }
  }
  return SpreadOver(request, offers, view);
}

std::vector<Assignment> Placer::SpreadOver(const Request& request, const std::vector<Offer>& offers,
                                           const View& view) {
  CatchUp();
  const auto spread = [&](const Request& parts, const std::vector<Offer>& among) {
    if (view.rule) return SpreadGang(cluster_, parts, among, view.rule);
    return packer_ ? PackGang(cluster_, parts, among, *packer_)
                   : SpreadGang(cluster_, parts, among, view.lead);
  };
  const bool packs = packer_ && !view.rule;
  const bool is_plain =
      !(packs && request.size() > 1) && std::ranges::none_of(request, [&](const TaskCount& part) {
        return cluster_.TiesOf(part.framework).has_rules();
      });
  return is_plain ? spread(request, offers)
                  : PlaceWithTopology(cluster_, request, offers,
                                      {spread, packs, /*heeds_soft=*/!view.rule});
}

bool Placer::CanNeverFit(const Request& request) {
  const FrameworkEntry& first = cluster_.framework(request[0].framework);
  const ShapeEntry& shape = cluster_.shapes()[first.shape];
  const bool has_hard_rules = cluster_.TiesOf(request[0].framework).has_hard_rules;
  // Unless a rule counts tasks by server or domain, the sum that the basis keeps is the answer.
  if (request.size() == 1 && shape.mask == shape.rule_mask && !has_hard_rules &&
      !shape.meets_windows) {
    return capacity_.WholeTasks(first.shape, Basis::Where::kWhereItMayRun) <
           static_cast<Wide>(request[0].tasks);
  }
  Verdict asked = {.server_epoch = cluster_.server_epoch(), .parts = {}};
  for (const TaskCount& part : request) {
    asked.parts.emplace_back(cluster_.ShapeOf(part.framework).serial,
                             cluster_.TiesOf(part.framework).changed_at, part.tasks);
  }
  Verdict& known = verdicts_[first.shape];
  if (known.server_epoch != asked.server_epoch || known.parts != asked.parts) {
    known = std::move(asked);
    known.can_never_fit = FitsNoEmptyServers(cluster_, request, /*only_active=*/true);
  }
  return known.can_never_fit;
}

Ratio Placer::ScoreOf(FrameworkSlot slot) {
  const FrameworkEntry& framework = cluster_.framework(slot);
  if (framework.owned() == 0) return {};
  const Criterion& criterion = policy_.criterion;
  const ServerSlot best =
      criterion.per_server || policy_.residual ? Find(cluster_.ShapeOf(slot)) : kNoSlot;
  Ratio cost;
  if (best != kNoSlot) {
    cost = criterion.cost(basis_, framework.shape, best);
  } else if (criterion.per_server) {
    cost = LargestFraction(cluster_.DemandOf(slot), cluster_.total_capacity());
    cost.denominator /= static_cast<Wide>(std::max<std::int64_t>(1, cluster_.active_servers()));
  } else {
    cost = criterion.cost(capacity_, framework.shape, kNoSlot);
  }
  return Score(framework.owned(), cost, framework.weight);
}

}  // namespace fairfill
