#pragma once

#include <cstdint>
#include <map>
#include <ostream>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "client/command/output/json_writer.h"
#include "fairfill/model.h"
#include "fairfill/v1/cluster.pb.h"

namespace fairfill::cli {

// Tasks gathered from any number of replies, and printed in order of framework and server with
// each pair once. It takes 24 bytes a task.
class Placements {
 public:
  enum class Ids : std::uint8_t { kShown, kHidden };

  explicit Placements(Ids ids = Ids::kShown) : ids_(ids) {}

  // `eviction` is null for a task that is not revoked.
  void Add(const std::string& framework, const std::string& server, std::uint64_t id,
           const v1::Eviction* eviction = nullptr, const Devices& devices = {});
  void Add(const v1::Task& task);
  void Add(const google::protobuf::RepeatedPtrField<v1::Placement>& placements);

  std::int64_t tasks() const { return static_cast<std::int64_t>(tasks_.size()); }
  std::int64_t TasksOf(const std::string& framework) const;

  // The names are valid until the next Add.
  struct Count {
    std::string_view framework;
    std::string_view server;
    std::int64_t tasks = 0;
  };
  std::vector<Count> Counts();

  // "5 tasks of 2 frameworks on 3 servers"
  std::string Describe() const;

  // An array of {framework, server, tasks, task_ids}, with `revoked`, `stopping` and `devices`
  // where they apply.
  void WriteJson(JsonWriter& json);

  // A row for each pair; or, if they are many and not `all` are asked for, for each framework.
  // `heading` names the column of counts.
  void PrintTable(std::ostream& out, const std::string& heading, bool all);

  std::size_t CountPairs() { return Pairs().size(); }

 private:
  struct Entry {
    std::uint64_t id;
    std::uint32_t framework;
    std::uint32_t server;
    std::uint32_t eviction;  // 0 for none.
    std::uint32_t devices;   // 0 for none.
  };
  using Pair = std::span<const Entry>;

  class Names {
   public:
    std::uint32_t Number(const std::string& name);
    const std::string& operator[](std::uint32_t number) const { return names_[number]; }
    std::size_t size() const { return names_.size(); }
    std::vector<std::uint32_t> Ranks() const;  // Each name's place in bytewise order.

   private:
    absl::flat_hash_map<std::string, std::uint32_t> numbers_;
    std::vector<std::string> names_;
  };

  std::vector<Pair> Pairs();
  v1::Eviction EvictionNumbered(std::uint32_t number) const;
  void WriteCauses(JsonWriter& json, Pair pair) const;
  void WriteDevices(JsonWriter& json, Pair pair) const;
  void PrintPairs(std::ostream& out, const std::vector<Pair>& pairs, const std::string& heading,
                  bool all) const;
  void PrintFrameworks(std::ostream& out, const std::vector<Pair>& pairs,
                       const std::string& heading) const;

  Ids ids_;
  Names frameworks_;
  Names servers_;
  Names evictions_;                             // Serialised.
  std::vector<Devices> devices_ = {Devices()};  // Each set of units once.
  std::map<Devices, std::uint32_t> device_numbers_ = {{Devices(), 0}};
  std::vector<Entry> tasks_;
};

// "1-3,7" for ascending ids.
std::string IdRanges(const std::vector<std::uint64_t>& ids);

// "guarantee, for web, by 12:00:30". Without a ground it begins with the reason.
std::string DescribeEviction(const v1::Eviction& eviction);

}  // namespace fairfill::cli
