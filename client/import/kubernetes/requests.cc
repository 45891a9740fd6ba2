#include "client/import/kubernetes/requests.h"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "base/errors.h"
#include "scheduler_core/model/limits.h"

namespace fairfill::importer {
namespace {

// A sum stops just past the limit, where validation refuses it.
void AddTo(Resources& sum, const Resources& more) {
  for (const auto& [name, amount] : more) {
    sum[name] = std::min(sum[name] + amount, limits::kQuantity + 1);
  }
}

void RaiseTo(Resources& most, const Resources& other) {
  for (const auto& [name, amount] : other) most[name] = std::max(most[name], amount);
}

bool IsPodLevel(const std::string& resource) {
  return resource == "cpu" || resource == "memory" || resource.starts_with("hugepages-");
}

bool IsResizeInfeasible(const Field& status) {
  for (const Field& condition : status["conditions"].Items()) {
    if (condition["type"].Text() != "PodResizePending") continue;
    return condition["reason"].Text() == "Infeasible";
  }
  return status["resize"].Text() == "Infeasible";
}

class RequestCounter {
 public:
  RequestCounter(const Field& pod, const std::string& owner, Warnings& warnings)
      : spec_(pod["spec"]),
        owner_(owner),
        warnings_(warnings),
        resize_infeasible_(IsResizeInfeasible(pod["status"])) {
    for (const char* list : {"containerStatuses", "initContainerStatuses"}) {
      for (const Field& status : pod["status"][list].Items()) {
        Resources held = Amounts(status["allocatedResources"]);
        RaiseTo(held, Amounts(status["resources"]["requests"]));
        if (!held.empty()) held_[status["name"].Text()] = std::move(held);
      }
    }
  }

  Resources Total() {
    Resources total = OfContainers();
    // A pod's own limit stands in only for a request that no container makes.
    for (const auto& [name, amount] : Amounts(spec_["resources"]["limits"])) {
      if (name.starts_with("hugepages-")) total.erase(name);
      if (IsPodLevel(name)) total.emplace(name, amount);
    }
    for (const auto& [name, amount] : Amounts(spec_["resources"]["requests"])) {
      if (IsPodLevel(name)) total[name] = amount;
    }
    AddTo(total, Amounts(spec_["overhead"]));
    for (auto& [name, amount] : total) {
      if (IsCountedInBytes(name))
        amount += (kMilliPerUnit - amount % kMilliPerUnit) % kMilliPerUnit;
    }
    total[kPodSlots] = kMilliPerUnit;
    return total;
  }

 private:
  Resources Amounts(const Field& list) {
    Resources amounts;
    for (const auto& [name, field] : list.Entries()) {
      const std::string text = field.RequiredText();
      absl::StatusOr<Milli> amount = ParseDemand(name, text);
      if (!amount.ok() && IsTooLargeQuantity(text)) field.Require(amount.status());
      // One pod's slip, which Kubernetes took, must not keep a whole cluster out.
      if (!amount.ok() && (amount = ParseDemand("", text)).ok()) {
        warnings_.Add("bytes are requested in m, which means thousandths; Mi may be meant", owner_);
      }
      amounts[name] = field.Take(std::move(amount));
      if (named_.insert(name).second && named_.size() > limits::kResources) {
        list.Require(OverLimit("", limits::kResources, "resources"));
      }
      if (list.failed()) return {};
    }
    return amounts;
  }

  Resources OfContainer(const Field& container) {
    Resources requests = Amounts(container["resources"]["requests"]);
    requests.merge(Amounts(container["resources"]["limits"]));
    // While it is resized, a container needs the larger of its two sizes.
    if (const auto held = held_.find(container["name"].Text()); held != held_.end()) {
      if (resize_infeasible_) return held->second;
      RaiseTo(requests, held->second);
    }
    return requests;
  }

  // Init containers run one by one, each beside the sidecars that started before it.
  Resources OfContainers() {
    Resources running;
    Resources peak;
    for (const Field& container : spec_["initContainers"].Items()) {
      Resources with_it = running;
      AddTo(with_it, OfContainer(container));
      RaiseTo(peak, with_it);
      if (container["restartPolicy"].Text() == "Always") running = std::move(with_it);
    }
    if (!spec_["containers"].HasContent()) spec_["containers"].Fail("is required");
    for (const Field& container : spec_["containers"].Items()) {
      AddTo(running, OfContainer(container));
    }
    RaiseTo(peak, running);
    return peak;
  }

  Field spec_;
  const std::string& owner_;
  Warnings& warnings_;
  bool resize_infeasible_;
  std::map<std::string, Resources> held_;  // By container.
  std::set<std::string> named_;            // The resources so far.
};

}  // namespace

bool IsTooLargeQuantity(const std::string& text) {
  const std::size_t suffix = std::min(text.find_first_not_of("+0123456789."), text.size());
  return suffix > 0 && !ParseDemand("", text).ok() &&
         ParseDemand("", "0" + text.substr(suffix)).ok() &&
         std::count(text.begin(), text.end(), '.') <= 1;
}

Resources PodRequests(const Field& pod, const std::string& owner, Warnings& warnings) {
  return RequestCounter(pod, owner, warnings).Total();
}

}  // namespace fairfill::importer
