#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "fairfill/model.h"

namespace fairfill::replay {

// The domains of a cluster, level by level: one level for each label, and then one in which each
// server is a domain. A server that lacks a level's label is a domain by itself there too.
class Domains {
 public:
  Domains(const ClusterSpec& cluster, std::vector<std::string> labels);

  const std::vector<std::string>& labels() const { return labels_; }
  std::size_t server_level() const { return labels_.size(); }

  // A number that only the servers of one domain share at that level.
  std::size_t DomainOf(const std::string& server, std::size_t level) const {
    return domain_of_server_[level][server_places_.at(server)];
  }

  // How many of the framework's tasks each domain holds when empty, the roomiest first.
  const std::vector<std::int64_t>& RoomFor(const Framework& framework, std::size_t level);

  // How few domains can hold so many of its tasks. Zero if the whole cluster cannot.
  std::int64_t FewestFor(const Framework& framework, std::int64_t tasks, std::size_t level);

 private:
  using Names = std::vector<std::string>;
  // All that decides a framework's room: its demand, selectors, servers, tolerations and
  // max_per_server.
  using Shape = std::tuple<Resources, Names, Names, Names, std::optional<std::int64_t>>;
  using RoomByLevel = std::vector<std::vector<std::int64_t>>;

  Names SelectorsOf(const Framework& framework) const;
  RoomByLevel CountRoom(const Framework& framework) const;

  const ClusterSpec& cluster_;
  const Names labels_;
  absl::flat_hash_map<std::string, std::size_t> server_places_;
  std::vector<std::vector<std::size_t>> domain_of_server_;  // By level, and then by server.
  std::vector<const Queue*> queues_with_selectors_;
  std::map<Shape, RoomByLevel> room_;
};

}  // namespace fairfill::replay
