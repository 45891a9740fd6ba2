#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "scheduler_core/cluster/slots.h"
#include "scheduler_core/model/placement_rule.h"

namespace fairfill {

// It depends on the order in which servers came, so no decision may go by it.
using DomainId = std::uint32_t;

// One way to divide the servers into domains: by rack, say.
class Partition {
 public:
  struct Definition {
    enum class By : std::uint8_t { kLabel, kServer, kNothing };  // kNothing makes one domain.
    By by = By::kLabel;
    std::string label = {};
    // Only the servers that this framework could use, and that have these labels, are in a domain.
    std::optional<Framework> members = {};
    std::vector<std::string> required_labels = {};
    // A domain counts only if this framework could use one of its servers.
    std::optional<Framework> counts_for = {};

    static Definition ByLabel(const std::string& label) {
      return {label.empty() ? By::kServer : By::kLabel, label};
    }
    std::string Key() const;
  };

  Partition() = default;
  explicit Partition(const Definition& definition);

  const std::string& label() const { return label_; }
  bool is_by_server() const { return by_ == Definition::By::kServer; }

  // kNoSlot if the server is in none.
  DomainId DomainOf(ServerSlot slot) const {
    return slot < domain_of_.size() ? domain_of_[slot] : kNoSlot;
  }
  // In no order.
  std::span<const ServerSlot> ServersIn(DomainId domain) const {
    return is_by_server() ? std::span(&domain_of_[domain], 1) : std::span(domains_[domain].servers);
  }
  bool Counts(DomainId domain) const { return is_by_server() || domains_[domain].usable > 0; }
  // Not for a partition by server.
  const std::string& ValueOf(DomainId domain) const { return domains_[domain].value; }

  std::int64_t size() const { return size_; }  // Of the domains that count.
  std::size_t id_limit() const {
    return is_by_server() ? domain_of_.size() : domains_.slot_count();
  }

  // `server` is null if it is gone. Returns whether a domain that has other servers too has begun
  // or ceased to count.
  bool Put(ServerSlot slot, const Server* server);

  // Never shared by two partitions, nor by two states of one.
  std::uint64_t revision = 0;

 private:
  struct Domain {
    std::string value;
    std::vector<ServerSlot> servers;
    std::int64_t usable = 0;
  };

  const std::string* ValueFor(const Server& server) const;
  bool CountUsable(Domain& domain, int change);
  bool Remove(ServerSlot slot);

  Definition::By by_ = Definition::By::kLabel;
  std::string label_;
  std::optional<PlacementRule> members_;
  std::vector<std::string> required_labels_;
  std::optional<PlacementRule> counts_for_;

  std::vector<DomainId> domain_of_;  // By server. In a partition by server, its own slot.
  std::vector<bool> is_usable_;
  KeyedSlots<Domain> domains_;
  std::int64_t size_ = 0;
};

// One domain, to which a search is confined.
struct Region {
  const Partition* partition;
  DomainId domain;

  bool Has(ServerSlot slot) const { return partition->DomainOf(slot) == domain; }
  std::span<const ServerSlot> servers() const { return partition->ServersIn(domain); }

  // Up to here it is quicker to try each server than to ask an index.
  bool is_small() const { return servers().size() <= kMostServersIfSmall; }
  static constexpr std::size_t kMostServersIfSmall = 64;
};

}  // namespace fairfill
