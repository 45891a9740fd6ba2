#include "client/import/model/groups.h"

#include <cstdint>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "base/stable_hash.h"
#include "base/text.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/validate.h"

namespace fairfill::importer {
namespace {

// Names are made of this text, so a change to it renames users' frameworks.
std::string ShapeOf(const Framework& task, const std::string& distinction) {
  std::string shape =
      absl::StrCat(task.name, "\n", distinction, "\n", task.selector, "\n",
                   task.max_per_server.value_or(0), " ", absl::ToInt64Seconds(task.grace_period));
  for (const auto& [name, amount] : task.demand) absl::StrAppend(&shape, "\nd ", name, " ", amount);
  for (const std::string& server : task.servers) absl::StrAppend(&shape, "\ns ", server);
  for (const std::string& toleration : task.tolerations)
    absl::StrAppend(&shape, "\nt ", toleration);
  if (task.priority != 0) absl::StrAppend(&shape, "\np ", task.priority);
  return shape;
}

std::string Digest(const std::string& text) {
  const std::uint64_t hash = StableHash(text);
  return absl::StrCat(absl::Hex(hash ^ (hash << 40U), absl::kZeroPad16));
}

// Such as "0.5cpu-512Mi".
std::string SizeOf(const Resources& demand) {
  const auto amount = [&](const char* resource) {
    const auto found = demand.find(resource);
    return FormatQuantity(resource, found == demand.end() ? 0 : found->second);
  };
  return amount("cpu") + "cpu-" + amount("memory");
}

// From the plainest to the surest.
constexpr int kNameForms = 4;

std::string NameOf(const Framework& task, const std::string& shape, int form) {
  if (form == 0) return task.name;
  std::string name = task.name + "/" + SizeOf(task.demand);
  return form == 1 ? name : name + "-" + Digest(shape).substr(0, form == 2 ? 6 : 16);
}

}  // namespace

absl::StatusOr<std::size_t> Groups::Count(Framework task, const std::string& distinction,
                                          const std::string& origin, std::int64_t copies) {
  std::erase_if(task.demand, [](const auto& entry) { return entry.second == 0; });
  std::string shape = ShapeOf(task, distinction);
  auto entry = place_by_shape_.find(shape);
  if (entry == place_by_shape_.end()) {
    if (full())
      return OverLimit("", limits::kFrameworks, "frameworks, one for each owner and shape");
    constexpr std::size_t kLongestOwner = 180;  // Leaves room for a size and a hash.
    task.name = Printable(task.name, kLongestOwner);
    FAIRFILL_RETURN_IF_ERROR(Validate(task));
    entry = place_by_shape_.emplace(std::move(shape), groups_.size()).first;
    groups_.push_back({std::move(task), origin});
  } else {
    auto& running = groups_[entry->second].framework.running;
    for (const auto& [server, tasks] : task.running) running[server] += tasks;
  }
  AddTasks(entry->second, copies);
  return entry->second;
}

void Groups::AddTasks(std::size_t group, std::int64_t tasks) {
  std::optional<std::int64_t>& wanted = groups_[group].framework.max_tasks;
  wanted = wanted.value_or(0) + tasks;
}

bool Groups::full() const { return groups_.size() == limits::kFrameworks; }

std::vector<std::string> Groups::Names() const {
  std::vector<std::string> names(groups_.size());
  std::map<std::string, int> uses;
  for (int form = 0; form < kNameForms; ++form) {
    for (const auto& [shape, place] : place_by_shape_) {
      if (form > 0 && uses[names[place]] == 1) continue;
      names[place] = NameOf(groups_[place].framework, shape, form);
    }
    uses.clear();
    for (const std::string& name : names) ++uses[name];
  }
  return names;
}

absl::Status Groups::AddTo(Inventory& inventory, Warnings& warnings,
                           const std::function<bool(std::size_t, Framework&)>& settle) && {
  std::multimap<std::string, std::size_t> places;
  for (std::string& name : Names()) places.emplace(std::move(name), places.size());
  for (const auto& [name, place] : places) {
    Group& group = groups_[place];
    group.framework.name = name;
    std::erase_if(group.framework.running, [&](const auto& entry) {
      const bool unknown = !inventory.servers().empty() && !inventory.HasServer(entry.first);
      if (unknown)
        warnings.Add("tasks on servers that are not in the input count as waiting", entry.first);
      return unknown;
    });
    if (settle && !settle(place, group.framework)) continue;
    inventory.NeedQueue(group.framework.queue);
    FAIRFILL_RETURN_IF_ERROR(AtOrigin(group.origin + ": framework " + name,
                                      inventory.Add(std::move(group.framework), group.origin)));
  }
  return absl::OkStatus();
}

}  // namespace fairfill::importer
