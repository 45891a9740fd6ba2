#pragma once

#include <functional>
#include <vector>

#include "scheduler_core/cluster/job.h"

namespace fairfill {

// Room that a gang may use on one server.
struct Offer {
  ServerSlot server;
  const Room* room;
  Counting counting = Counting::kOwned;
};

// The servers as they would be if nothing ran or was reserved.
std::vector<Offer> OffersWhenEmpty(const Cluster& cluster, bool only_active);

// An offer, by its position, and a number of tasks there.
struct OfferedTasks {
  std::size_t offer;
  std::int64_t tasks;
};

// Given how many tasks of one member fit each offer, which is enough, picks where they go.
// The offers show the room that earlier members have left.
using OfferChoice = std::function<std::vector<OfferedTasks>(
    const TaskCount&, std::vector<OfferedTasks>, const std::vector<Offer>&)>;

// Where all of a gang's tasks would go, or nothing if no way is found. The members that are hardest
// to fit are placed first: those with the fewest places for each task. If no order of the members
// works, SearchGang has the last word.
std::vector<Assignment> SpreadGang(const Cluster& cluster, Request request,
                                   const std::vector<Offer>& offers, const OfferChoice& rule);

// By the usual rule, so that it spans few servers: the lead takes all that fits on its server, and
// the rest go where there is room for the most.
struct Lead {
  FrameworkSlot framework = kNoSlot;
  ServerSlot server = kNoSlot;
};
std::vector<Assignment> SpreadGang(const Cluster& cluster, const Request& request,
                                   const std::vector<Offer>& offers, Lead lead);

// How many tasks of the framework may start in that room.
std::int64_t TasksThatMayStart(const Cluster& cluster, FrameworkSlot framework, const Offer& offer);

}  // namespace fairfill
