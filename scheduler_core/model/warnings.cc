#include "scheduler_core/model/warnings.h"

#include "absl/strings/str_cat.h"
#include "base/text.h"

namespace fairfill {
namespace {

constexpr std::size_t kMostWarnings = 10;
constexpr Milli kMebibyte = (Milli{1} << 20) * kMilliPerUnit;
constexpr Milli kGibibyte = 1024 * kMebibyte;

class WarningList {
 public:
  explicit WarningList(const ServerTotals& totals) : totals_(totals) {}

  void CheckNames(std::size_t index, const Queue& queue, const char* field,
                  const Resources& amounts) {
    for (const auto& [resource, amount] : amounts) {
      if (totals_.capacity.contains(resource) || !CountOne()) continue;
      std::vector<std::string> known;
      for (const auto& [name, capacity] : totals_.capacity) known.push_back(name);
      warnings_.push_back(absl::StrCat(
          "queues[", index, "].", field, ": no server has \"", Printable(resource),
          "\", which queue \"", Printable(queue.name), "\" names", DidYouMean(resource, known)));
    }
  }

  // A cluster may count its memory in gigabytes throughout, so the servers must be large too.
  void CheckDemand(std::size_t index, const Framework& framework) {
    for (const auto& [resource, amount] : framework.demand) {
      if (amount == 0 || amount >= kMebibyte || !IsCountedInBytes(resource)) continue;
      const auto capacity = totals_.capacity.find(resource);
      if (capacity == totals_.capacity.end() || capacity->second / totals_.servers < kGibibyte ||
          !CountOne())
        continue;
      const std::string number = FormatDecimal(amount);
      warnings_.push_back(absl::StrCat("frameworks[", index, "].demand.", Printable(resource),
                                       ": a task of \"", Printable(framework.name),
                                       "\" asks for only ", number, " bytes; did you mean ", number,
                                       "Mi or ", number, "Gi?"));
    }
  }

  void CheckRules(std::size_t index, const Framework& framework) {
    for (std::size_t i = 0; i < framework.topology.size(); ++i) {
      const std::string& label = framework.topology[i].label;
      if (label.empty() || totals_.labels.contains(label) || !CountOne()) continue;
      warnings_.push_back(absl::StrCat("frameworks[", index, "].topology[", i,
                                       "].label: ", NoServerHasLabel(label, totals_.labels)));
    }
  }

  std::vector<std::string> Finish() {
    if (found_ > kMostWarnings)
      warnings_.push_back(absl::StrCat("and ", found_ - kMostWarnings, " more"));
    return std::move(warnings_);
  }

 private:
  // Returns whether it is to be spelt out.
  bool CountOne() { return ++found_ <= kMostWarnings; }

  const ServerTotals& totals_;
  std::vector<std::string> warnings_;
  std::size_t found_ = 0;
};

}  // namespace

std::string NoServerHasLabel(const std::string& label, const LabelKeys& known) {
  const std::vector<std::string> choices(known.begin(), known.end());
  return absl::StrCat("no server has the label \"", Printable(label), "\"",
                      DidYouMean(label, choices));
}

void ServerTotals::Add(const Server& server) {
  ++servers;
  for (const auto& [resource, amount] : server.capacity) {
    if (amount > 0) capacity[resource] += amount;
  }
  for (const auto& [key, value] : server.labels) labels.insert(key);
}

std::vector<std::string> WarningsAbout(const ClusterSpec& spec, const ServerTotals& totals) {
  if (totals.servers == 0) return {};
  WarningList list(totals);
  for (std::size_t i = 0; i < spec.queues.size(); ++i) {
    list.CheckNames(i, spec.queues[i], "guarantee", spec.queues[i].guarantee);
    list.CheckNames(i, spec.queues[i], "limit", spec.queues[i].limit);
  }
  for (std::size_t i = 0; i < spec.frameworks.size(); ++i) {
    list.CheckDemand(i, spec.frameworks[i]);
    list.CheckRules(i, spec.frameworks[i]);
  }
  return list.Finish();
}

std::vector<std::string> WarningsAbout(const ClusterSpec& spec,
                                       const std::vector<std::string>& topology) {
  ServerTotals totals;
  for (const Server& server : spec.servers) totals.Add(server);
  std::vector<std::string> warnings = WarningsAbout(spec, totals);
  for (const std::string& label : topology) {
    if (totals.servers > 0 && !totals.labels.contains(label))
      warnings.push_back("--topology: " + NoServerHasLabel(label, totals.labels));
  }
  return warnings;
}

}  // namespace fairfill
