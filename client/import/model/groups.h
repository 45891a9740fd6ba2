#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/import/model/inventory.h"
#include "fairfill/model.h"

namespace fairfill::importer {

// Makes the tasks of one owner and one shape a framework that wants as many.
class Groups {
 public:
  // Counts a task, given as a framework that bears its owner's name. Tasks that differ in
  // `distinction` stay apart too. Returns the group's number, from 0 on.
  absl::StatusOr<std::size_t> Count(Framework task, const std::string& distinction,
                                    const std::string& origin, std::int64_t copies = 1);
  void AddTasks(std::size_t group, std::int64_t tasks);

  // Whether one more group would pass the limit.
  bool full() const;

  // Adds the frameworks in order of name. `settle` may first change each, or leave it out by
  // returning false.
  absl::Status AddTo(Inventory& inventory, Warnings& warnings,
                     const std::function<bool(std::size_t, Framework&)>& settle = {}) &&;

 private:
  struct Group {
    Framework framework;
    std::string origin;  // Of the first task.
  };

  // For each group OWNER, or else OWNER/SIZE, or else OWNER/SIZE-HASH: the first that is its own.
  // No name depends on the order or the number of the tasks.
  std::vector<std::string> Names() const;

  std::vector<Group> groups_;
  std::map<std::string, std::size_t> place_by_shape_;
};

}  // namespace fairfill::importer
