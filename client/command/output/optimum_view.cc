#include "client/command/output/optimum_view.h"

#include <map>

#include "absl/strings/str_format.h"
#include "client/command/output/table.h"
#include "client/command/output/units.h"
#include "fairfill/quantity.h"

namespace fairfill::cli {
namespace {

std::string Significant(double number) { return absl::StrFormat("%.4g", number); }

// "cpu=0.02 memory=0.004/Gi"
std::string Prices(const v1::ServerKind& kind) {
  constexpr double kGi = 1 << 30;
  std::string text;
  for (const auto& [resource, quantity] : Sorted(kind.capacity())) {
    const auto price = kind.prices().find(resource);
    if (price == kind.prices().end()) continue;
    const bool per_gi = IsCountedInBytes(resource) && QuantityValue(quantity) >= kGi;
    if (!text.empty()) text += ' ';
    text +=
        resource + "=" + Significant(price->second * (per_gi ? kGi : 1)) + (per_gi ? "/Gi" : "");
  }
  return text;
}

}  // namespace

void PrintOptimum(std::ostream& out, const v1::OptimumResponse& optimum, bool all) {
  double tasks = 0;
  Table frameworks({"FRAMEWORK", ">TASKS", ">SCORE"}, all);
  for (const v1::FrameworkOptimum& framework : optimum.frameworks()) {
    tasks += framework.tasks();
    frameworks.Add({framework.name(), absl::StrFormat("%.3f", framework.tasks()),
                    Significant(framework.score())});
  }
  out << "The optimum runs " << HumanAmount("", tasks) << " divisible tasks"
      << (optimum.approximate() ? ". This answer is approximate.\n" : ".\n")
      << absl::StrFormat("Value %.7g, bound %.7g, gap %.2g.\n", optimum.value(), optimum.bound(),
                         optimum.gap());
  frameworks.Print(out);

  Table kinds({"SERVERS LIKE", ">COUNT", "CAPACITY", "UNIT PRICES", ">SERVER PRICE"}, all);
  for (const v1::ServerKind& kind : optimum.kinds()) {
    kinds.Add({kind.example_server(), Grouped(kind.servers()), HumanQuantities(kind.capacity()),
               Prices(kind), Significant(kind.server_price())});
  }
  kinds.Print(out);
  if (optimum.omitted_kinds() > 0) {
    out << "The reply had no room for " << Counted(optimum.omitted_kinds(), "cheaper kind")
        << ".\n";
  }
  if (!optimum.kinds().empty()) out << "\nA price is what one more would add to the value.\n";
}

}  // namespace fairfill::cli
