#include "proto_convert/coefficients.h"

#include <limits>

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "base/text.h"

namespace fairfill {
namespace {

constexpr std::size_t kAnyServer = std::numeric_limits<std::size_t>::max();

template <typename Item>
absl::flat_hash_map<std::string, std::size_t> IndexByName(const std::vector<Item>& items) {
  absl::flat_hash_map<std::string, std::size_t> index;
  for (std::size_t i = 0; i < items.size(); ++i) index[items[i].name] = i;
  return index;
}

}  // namespace

absl::Status Coefficients::Read(const v1::OptimumRequest& request) {
  const auto frameworks = IndexByName(spec_.frameworks);
  auto servers = IndexByName(spec_.servers);
  servers[""] = kAnyServer;
  for (int i = 0; i < request.coefficients_size(); ++i) {
    const v1::Coefficient& entry = request.coefficients(i);
    const auto field = [i](const char* name) {
      return absl::StrCat("coefficients[", i, "].", name);
    };
    const auto framework = frameworks.find(entry.framework());
    if (framework == frameworks.end())
      return NoSuchFramework(field("framework"), entry.framework());
    const auto server = servers.find(entry.server());
    if (server == servers.end()) return NoSuchServer(field("server"), entry.server());
    const bool in_range = entry.u() >= 1e-30 && entry.u() <= 1e30;
    if (!in_range) {
      return InvalidField(field("u"), absl::StrCat(entry.u()), "must be from 1e-30 to 1e30");
    }
    if (!values_.try_emplace({framework->second, server->second}, entry.u()).second) {
      return InvalidField(field("framework"), entry.framework(), "is given twice for one server");
    }
  }
  return absl::OkStatus();
}

double Coefficients::Find(std::size_t framework, std::size_t server) {
  for (const std::size_t where : {server, kAnyServer}) {
    const auto found = values_.find(std::pair(framework, where));
    if (found != values_.end()) return found->second;
  }
  missing_.Update(InvalidField(
      "coefficients", "",
      absl::StrCat("there is none for framework \"", Printable(spec_.frameworks[framework].name),
                   "\" on server \"", Printable(spec_.servers[server].name), "\"")));
  return 0;
}

}  // namespace fairfill
