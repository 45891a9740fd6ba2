#include "scheduler_core/placement/placer.h"

#include "scheduler_core/placement/gang_search.h"
#include "scheduler_core/placement/packed_gang.h"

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

Placer::Placer(const Cluster& cluster, const Policy& policy)
    : cluster_(cluster),
      policy_(policy),
      basis_(cluster, policy.residual),
      index_(cluster, GoalOf(policy)),
      capacity_(cluster, /*residual=*/false) {
  if (policy.choice == ServerChoice::kPack) packer_.emplace(cluster);
}

void Placer::Refresh(ChangeSet& changed) {
  for (const ServerSlot slot : changed.touched.slots()) {
    index_.Refresh(slot);
    basis_.Refresh(slot);
    if (packer_) packer_->Refresh(slot);
  }
  changed.touched.Clear();
}

ServerSlot Placer::Find(const ShapeEntry& shape, const std::vector<ServerSlot>* among) {
  if (!packer_) return index_.Find(shape, index_.goal(), among);
  return among == nullptr ? packer_->Find(shape) : packer_->FindAmong(shape, *among);
}

Assignment Placer::Assign(FrameworkSlot framework, ServerSlot server, std::int64_t tasks) {
  Assignment assignment = {framework, server, tasks};
  const Room& room = cluster_.server(server).room.available();
  if (!room.has_devices()) return assignment;
  const Demand& demand = cluster_.DemandOf(framework);
  if (packer_ && tasks == 1) {
    if (Units units = packer_->UnitsOn(demand, server, room); !units.empty())
      assignment.units = {std::move(units)};
  } else {
    Room(room).Place(demand, assignment);
  }
  return assignment;
}

std::vector<ServerSlot> Placer::FindAll(const Request& request) {
  if (request.size() == 1) return index_.FindAll(cluster_.ShapeOf(request[0].framework));
  SlotSet found;
  for (const TaskCount& part : request) {
    for (const ServerSlot server : index_.FindAll(cluster_.ShapeOf(part.framework)))
      found.Insert(server);
  }
  return found.slots();
}

std::vector<Assignment> Placer::Place(const Request& request, FrameworkSlot lead,
                                      ServerSlot first) {
  if (TasksIn(request) == 1) return {Assign(lead, first, 1)};
  if (ExceedsAllThatIsFree(cluster_, request) || (request.size() > 1 && CanNeverFit(request)))
    return {};
  std::vector<Offer> offers;
  for (const ServerSlot server : FindAll(request))
    offers.push_back({server, &cluster_.server(server).room.available()});
  return Place(request, offers, {lead, first});
}

std::vector<Assignment> Placer::Place(const Request& request, const std::vector<Offer>& offers,
                                      Lead lead) {
  return packer_ ? PackGang(cluster_, request, offers, *packer_)
                 : SpreadGang(cluster_, request, offers, lead);
}

bool Placer::CanNeverFit(const Request& request) {
  const FrameworkEntry& first = cluster_.framework(request[0].framework);
  if (request.size() == 1) {
    return capacity_.WholeTasks(first.shape, Basis::Where::kWhereItMayRun) <
           static_cast<Wide>(request[0].tasks);
  }
  Verdict asked = {.server_epoch = cluster_.server_epoch(), .serials_and_tasks = {}};
  for (const TaskCount& part : request)
    asked.serials_and_tasks.emplace_back(cluster_.ShapeOf(part.framework).serial, part.tasks);
  Verdict& known = verdicts_[first.gang];
  if (known.server_epoch != asked.server_epoch ||
      known.serials_and_tasks != asked.serials_and_tasks) {
    known = std::move(asked);
    known.can_never_fit =
        SearchGang(cluster_, request, OffersWhenEmpty(cluster_, /*only_active=*/true))
            .is_impossible;
  }
  return known.can_never_fit;
}

std::vector<Assignment> Placer::Place(const Request& request) {
  if (ExceedsAllThatIsFree(cluster_, request)) return {};
  const ServerSlot first = Find(cluster_.ShapeOf(request[0].framework));
  return first == kNoSlot ? std::vector<Assignment>() : Place(request, request[0].framework, first);
}

}  // namespace fairfill
