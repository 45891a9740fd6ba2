#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "client/command/command.h"
#include "client/command/output/message_json.h"
#include "client/command/output/placements.h"
#include "fairfill/v1/scheduler.pb.h"

// The pieces of a write's result that several commands print.
namespace fairfill::cli {

// Opens the result's object, with "dry_run" in it.
JsonWriter& BeginOutcome(JsonWriter& json, const Invocation& invocation);

// For a write whose reply says it all: prints the reply as JSON, or else `sentence`.
void PrintOutcome(const Invocation& invocation, const google::protobuf::Message& reply,
                  const std::string& sentence);

// The merged parts of a reallocation or a drain.
struct Moves {
  std::uint64_t revision = 0;
  Placements placements{};
  Placements evictions{};
  std::vector<v1::Reservation> reservations = {};
  std::vector<v1::StuckTasks> stuck = {};  // As of the last part.
  bool more = false;

  template <typename Response>
  void Add(const Response& part) {
    revision = part.revision();
    placements.Add(part.placements());
    evictions.Add(part.evictions());
    reservations.insert(reservations.end(), part.reservations().begin(), part.reservations().end());
    stuck.assign(part.stuck().begin(), part.stuck().end());
    more = part.more();
  }

  std::string Describe() const;  // "evicted 2 tasks and granted 3"
  void WriteFields(JsonWriter& json);
  void PrintTables(std::ostream& out, bool all);
};

// Tasks that a release or a removal ended. A reply lists only as many of the `count` as fit.
void PrintReleased(std::ostream& out, Placements& released, std::int64_t count, bool all);

}  // namespace fairfill::cli
