#include "server/pipeline/reply_backlog.h"

#include <algorithm>
#include <optional>

namespace fairfill::server {
namespace {

constexpr const char* kAllocate = "Allocate";

// For a write that a caller repeats while its reply says `more`, what it repeats.
std::optional<std::string> RepeatedCall(const Write& write) {
  const auto* command = std::get_if<Command>(&write.action);
  if (std::get_if<Allocate>(command) != nullptr) return kAllocate;
  if (std::get_if<Reallocate>(command) != nullptr) return "Reallocate";
  const auto* set = std::get_if<SetServerState>(command);
  if (set != nullptr && set->state == ServerState::kDraining) return "Drain " + set->server;
  return std::nullopt;
}

}  // namespace

void ReplyBacklog::Add(const Write& write, std::vector<std::string> parts, absl::Time now) {
  if (parts.empty()) return;
  // Any other write, such as a Release, is followed by Allocate.
  answers_.push_back({write.caller, RepeatedCall(write).value_or(kAllocate), now, {}});
  for (std::string& part : parts)
    answers_.back().parts.push_back(std::make_shared<const std::string>(std::move(part)));
  while (answers_.size() > 1 && bytes() > limits_.bytes) DropOne();
}

std::shared_ptr<const std::string> ReplyBacklog::Take(const Write& write, absl::Time now) {
  std::erase_if(answers_, [&](const Answer& each) { return now - each.last_sent > limits_.age; });
  if (answers_.empty() || write.dry_run || write.is_internal) return nullptr;
  const std::optional<std::string> call = RepeatedCall(write);
  const auto answer = std::find_if(answers_.begin(), answers_.end(), [&](const Answer& each) {
    return each.caller == write.caller && each.follow_up == call;
  });
  if (answer == answers_.end()) return nullptr;
  std::shared_ptr<const std::string> part = std::move(answer->parts.front());
  answer->parts.pop_front();
  answer->last_sent = now;
  if (answer->parts.empty()) answers_.erase(answer);
  return part;
}

std::size_t ReplyBacklog::bytes(const std::string* caller) const {
  std::size_t bytes = 0;
  for (const Answer& answer : answers_) {
    if (caller != nullptr && answer.caller != *caller) continue;
    for (const auto& part : answer.parts) bytes += part->size();
  }
  return bytes;
}

// The caller who holds the most loses its oldest, so that it cannot push out the others' answers.
void ReplyBacklog::DropOne() {
  answers_.erase(
      std::ranges::max_element(answers_.begin(), answers_.end() - 1, {},
                               [&](const Answer& answer) { return bytes(&answer.caller); }));
}

}  // namespace fairfill::server
