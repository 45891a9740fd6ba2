#include "tests/scenario/interpreter.h"

#include <map>
#include <stdexcept>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "cluster_file/cluster_file.h"
#include "tests/scenario/describe.h"

namespace fairfill::test {
namespace {

class Arguments {
 public:
  explicit Arguments(const std::string& line) : words_(absl::StrSplit(line, ' ')) {
    for (const std::string& word : words_) {
      values_.insert(std::pair<std::string, std::string>(absl::StrSplit(word, '=')));
    }
  }

  const std::string& operator[](std::size_t position) const { return words_.at(position); }
  bool Has(const std::string& key) const { return values_.contains(key); }
  std::string Text(const std::string& key, const char* fallback = "") const {
    return Has(key) ? values_.at(key) : fallback;
  }
  std::optional<std::int64_t> Number(const std::string& key) const {
    return Has(key) ? std::optional<std::int64_t>(std::stoll(values_.at(key))) : std::nullopt;
  }

 private:
  std::vector<std::string> words_;
  std::map<std::string, std::string> values_;
};

absl::Duration ToDuration(const std::string& text) {
  absl::Duration duration;
  if (!absl::ParseDuration(text, &duration)) throw std::invalid_argument(text);
  return duration;
}

Command ToCommand(const Arguments& words, const std::string& input) {
  const std::string& verb = words[0];
  const FillOptions fill = {words.Text("policy"), 0, words.Number("step").value_or(1)};
  if (verb == "apply")
    return Apply{ParseClusterFile(input, "input").value(), words.Has("allocate")};
  if (verb == "adopt") return Adopt{{{words[1], words[2], words.Number("count").value_or(1)}}};
  if (verb == "allocate") return Allocate{fill};
  if (verb == "release") {
    return Release{{},
                   words[1],
                   words.Text("on"),
                   words.Number("count"),
                   words.Has("completed"),
                   words.Has("refill")};
  }
  if (verb == "reallocate") {
    return Reallocate{words.Has("full") ? ReallocateMode::kFull : ReallocateMode::kMinimal,
                      words.Number("max_evictions"), fill, words.Has("consolidate"),
                      words.Has("evict_gangs")};
  }
  if (verb == "cordon") return SetServerState{words[1], ServerState::kCordoned};
  if (verb == "uncordon") return SetServerState{words[1], ServerState::kActive};
  if (verb == "drain") return SetServerState{words[1], ServerState::kDraining};
  if (verb == "remove" && words[1] == "server") return RemoveServer{words[2], words.Has("force")};
  if (verb == "remove" && words[1] == "queue") return RemoveQueue{words[2]};
  if (verb == "remove") return RemoveFramework{words[2], words.Has("force")};
  if (verb == "max_tasks") return SetMaxTasks{words[1], std::stoll(words[2])};
  if (verb == "heartbeat") return Heartbeat{words[1]};
  if (verb == "wait") return Tick{};
  throw std::invalid_argument("unknown command: " + verb);
}

}  // namespace

std::string Interpreter::Run(const std::string& line, const std::string& input) {
  const Arguments words(line);
  if (words[0] == "options") {
    const SchedulerOptions options = {words.Text("policy", "rps-dsf"),
                                      ToDuration(words.Text("hold_back_after", "60s"))};
    scheduler_ = Scheduler::Create(options).value();
    return "";
  }
  if (words[0] == "status") return DescribeState(*scheduler_);
  if (words[0] == "explain") return Describe(scheduler_->Explain(words[1]).value(), now_);
  if (words[0] == "wait") now_ += ToDuration(words[1]);
  const absl::StatusOr<Plan> plan = scheduler_->Execute(ToCommand(words, input), now_);
  return plan.ok() ? Describe(*plan) : absl::StrCat("error: ", plan.status().message(), "\n");
}

}  // namespace fairfill::test
