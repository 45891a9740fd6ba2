#include "server/daemon/options.h"

#include <CLI/CLI.hpp>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "base/duration.h"
#include "scheduler_core/model/topology.h"
#include "server/etcd/endpoints.h"
#include "server/http/allowed_hosts.h"

namespace fairfill::server {
namespace {

// Its message must name the option.
void ThrowIfInvalid(const absl::Status& status) {
  if (!status.ok()) throw CLI::ValidationError(std::string(status.message()));
}

// Adds options to one group of the help, each with its variable.
class Group {
 public:
  Group(CLI::App& app, const char* title) : app_(app), title_(title) {}

  template <typename Value>
  CLI::Option* Add(const std::string& name, const char* type, Value& value,
                   const std::string& help) {
    return Finish(name, app_.add_option(name, value, help)->type_name(type)->capture_default_str());
  }

  void AddFlag(const std::string& name, bool& value, const char* help) {
    Finish(name, app_.add_flag(name, value, help));
  }

  template <typename Value>
  void AddCount(const std::string& name, Value& value, std::int64_t least, std::int64_t most,
                const char* help) {
    Add(name, "N", value, help)->check(CLI::Range(least, most).description(""));
  }

  // `parse` takes the option's name and its text, and returns a StatusOr.
  template <typename Value, typename Parser>
  CLI::Option* AddParsed(const char* name, const char* type, Value& value, Parser parse,
                         const char* help) {
    const auto store = [name, parse, &value](const std::string& text) {
      if (text.empty() && !std::is_same_v<Value, Address>) return;  // The others are optional.
      const auto parsed = parse(name, text);
      ThrowIfInvalid(parsed.status());
      value = *parsed;
    };
    return Finish(name, app_.add_option_function<std::string>(name, store, help)->type_name(type));
  }

  // Without a `most`, "off" is taken too, and is infinite.
  void AddDuration(const std::string& name, absl::Duration& value, absl::Duration least,
                   const char* help, absl::Duration most = absl::InfiniteDuration()) {
    const auto parse = [name, least, most, &value](const std::string& text) {
      const std::optional<absl::Duration> read =
          text == "off" ? absl::InfiniteDuration() : ParseDuration(text);
      if (read && *read >= least && *read <= most) {
        value = *read;
        return;
      }
      const std::string expected =
          most == absl::InfiniteDuration()
              ? "off, or a duration of " + absl::FormatDuration(least) + " or more"
              : "a duration from " + absl::FormatDuration(least) + " to " +
                    absl::FormatDuration(most);
      throw CLI::ValidationError(
          name, "expected " + expected + ", such as 30s or 5m (got \"" + text + "\")");
    };
    Finish(name, app_.add_option_function<std::string>(name, parse, help))
        ->type_name("DURATION")
        ->default_str(value == absl::InfiniteDuration() ? "off" : absl::FormatDuration(value));
  }

 private:
  CLI::Option* Finish(const std::string& name, CLI::Option* option) const {
    return option->group(title_)->envname(
        "FAIRFILL_" + absl::AsciiStrToUpper(absl::StrReplaceAll(name.substr(2), {{"-", "_"}})));
  }

  CLI::App& app_;
  const char* title_;
};

absl::StatusOr<std::string> ParseAdvertisedHost(const char* option, const std::string& host) {
  if (Address{host}.IsWildcard() || std::count(host.begin(), host.end(), ':') == 1 ||
      host.find_first_of("[]/ ") != std::string::npos) {
    return InvalidField(option, host,
                        "expected this replica's own host name or IP address, without a port");
  }
  return host;
}

// What the parser of one option cannot tell.
absl::Status CheckOptions(const Options& options) {
  if (const absl::Status policy = FindPolicy(options.pipeline.scheduler.policy).status();
      !policy.ok()) {
    return absl::InvalidArgumentError("--" + std::string(policy.message()));
  }
  if (const absl::Status scheduling = fairfill::Validate(options.pipeline.scheduler);
      !scheduling.ok()) {
    return absl::InvalidArgumentError("--" +
                                      absl::StrReplaceAll(scheduling.message(), {{"_", "-"}}));
  }
  const PeriodicTaskOptions& timer = options.pipeline.periodic;
  if (timer.reallocate_every == absl::InfiniteDuration() &&
      (timer.reallocation.consolidate || timer.reallocation.evict_gangs)) {
    return absl::InvalidArgumentError("--consolidate and --evict-gangs need --reallocate-every");
  }
  if (options.data_dir.empty() && options.etcd.endpoints.empty())
    return InvalidField("--data-dir", "", "expected a directory");
  if (!options.etcd.endpoints.empty())
    FAIRFILL_RETURN_IF_ERROR(ParseEndpoints(options.etcd).status());
  return Validate(options.access);
}

absl::StatusOr<std::vector<std::string>> ParseTopology(const char* /*option*/,
                                                       const std::string& text) {
  std::vector<std::string> labels = absl::StrSplit(text, ',');
  const absl::Status status = ValidateTopologyLabels(labels);
  if (status.ok()) return labels;
  return absl::InvalidArgumentError("--" + std::string(status.message()));
}

void AddScheduling(Group group, PipelineOptions& options) {
  group.Add("--policy", "NAME", options.scheduler.policy,
            "One of " + absl::StrJoin(PolicyNames(), ", "));
  group.AddParsed("--topology", "LABEL,...", options.scheduler.topology, ParseTopology,
                  "Keep each gang in few domains of these labels, the widest first");
  group.AddDuration("--hold-back-after", options.scheduler.hold_back_after, absl::ZeroDuration(),
                    "Hold back room for an under-served framework that has waited this long");
  group.AddDuration("--usage-half-life", options.scheduler.usage_half_life, absl::Milliseconds(1),
                    "Count the past use of queues in their order, halved in this time");
  group.AddFlag("--auto-allocate", options.periodic.auto_allocate, "Fill after every change");
  group.AddDuration("--reallocate-every", options.periodic.reallocate_every,
                    PeriodicTasks::kTickPeriod, "Reallocate in the minimal mode on this timer");
  group.AddFlag("--consolidate", options.periodic.reallocation.consolidate,
                "On that timer, also move tasks to make room for one that fits nowhere");
  group.AddFlag("--evict-gangs", options.periodic.reallocation.evict_gangs,
                "On that timer, also evict whole gangs for a fair share");
}

absl::StatusOr<std::size_t> ParseSolverMemory(const char* option, const std::string& text) {
  constexpr Milli kLeast = (Milli{1} << 20) * kMilliPerUnit;
  const absl::StatusOr<Milli> amount = ParseCapacity("memory", text);
  if (amount.ok() && *amount >= kLeast) return *amount / kMilliPerUnit;
  return InvalidField(option, text, "expected 1Mi or more, such as 512Mi or 2Gi");
}

void AddSolver(Group group, Options& options) {
  group.AddDuration("--solver-timeout", options.solver.guided_time, absl::ZeroDuration(),
                    "How long guided waits for the optimum before it fills as rps-dsf");
  group
      .AddParsed("--solver-memory", "BYTES", options.solver.memory_bytes, ParseSolverMemory,
                 "End a solver's process that takes more memory than this")
      ->default_str(
          FormatQuantity("memory", MilliTotal{options.solver.memory_bytes} * kMilliPerUnit));
  group.AddFlag("--no-background-optimum", options.no_background_optimum,
                "Do not solve for the optimum that the metrics and the dashboard show");
}

void AddReplication(Group group, Options& options) {
  EtcdOptions& etcd = options.etcd;
  group.Add("--etcd", "HOST:PORT,...", etcd.endpoints,
            "Keep the state in etcd instead of --data-dir, and share it with other replicas");
  group.Add("--etcd-prefix", "PREFIX", etcd.prefix, "What this cluster's keys begin with");
  group.Add("--etcd-ca", "FILE", etcd.ca_file, "Use TLS, and trust these roots for etcd");
  group.Add("--etcd-cert", "FILE", etcd.cert_file, "Client certificate for etcd");
  group.Add("--etcd-key", "FILE", etcd.key_file, "Its private key");
  group.AddFlag("--etcd-no-compact", etcd.no_compact, "Leave compacting etcd's history to others");
  group.AddDuration("--leader-lease", etcd.lease, absl::Seconds(2),
                    "How long a silent leader keeps its place", absl::Minutes(10));
  group.AddParsed(
      "--peer-listen", "HOST:PORT", options.peer_listen, Address::Parse,
      "Where followers forward writes to; by default any free port on the host of --listen");
  group.AddParsed(
      "--advertise", "HOST", options.advertise, ParseAdvertisedHost,
      "How other replicas reach that port; by default its host, or this machine's name");
}

void AddAccess(Group group, Options& options) {
  group.Add("--tokens", "FILE", options.access.token_file,
            "Bearer tokens and their roles; reloaded");
  group.Add("--tls-cert", "FILE", options.access.tls_cert,
            "Certificate chain for both ports; reloaded");
  group.Add("--tls-key", "FILE", options.access.tls_key, "Its private key; reloaded");
  group.Add("--tls-client-ca", "FILE", options.access.tls_client_ca,
            "Require client certificates from these roots; without --tokens each is an admin");
  group.AddParsed("--http-allowed-hosts", "HOST,...", options.http_allowed_hosts, ParseHostNames,
                  "Names besides loopback's under which the dashboard may be opened");
  group.AddFlag("--insecure", options.insecure, "Listen beyond loopback without authentication");
}

void AddLimits(Group group, Options& options) {
  constexpr std::int64_t kMillion = 1'000'000;
  constexpr std::int64_t kMostWatchers = 20'000;
  std::int64_t& task_limit = options.pipeline.scheduler.task_limit;
  group.AddCount("--task-limit", task_limit, 1, task_limit, "The most tasks in the cluster");
  group.AddCount("--max-queued-writes", options.pipeline.queued_writes, 1, kMillion,
                 "Refuse writes beyond this many waiting");
  group.AddCount("--max-watchers", options.admission.watches, 0, kMostWatchers,
                 "The most open Watch streams");
  group.AddCount("--max-watchers-per-caller", options.admission.watches_per_caller, 1,
                 kMostWatchers,
                 "The most of those for one caller who is no admin, up to a quarter of all");
  group.AddCount("--watch-history", options.history.revisions, 1, kMillion,
                 "Revisions kept for Watch");
  group.AddCount("--metrics-max-servers", options.series_caps.servers, 0, kMillion,
                 "Servers with series of their own");
  group.AddCount("--metrics-max-frameworks", options.series_caps.frameworks, 0, kMillion,
                 "Frameworks with series of their own");
  group.AddCount("--metrics-max-queues", options.series_caps.queues, 0, kMillion,
                 "Queues with series of their own (default as many as frameworks)");
}

}  // namespace

std::variant<Options, int> ParseOptions(int argc, char** argv) {
  Options options;
  CLI::App app("Shares a cluster of unequal servers fairly among frameworks.", "fairfilld");
  app.set_version_flag("--version", "fairfilld " FAIRFILL_VERSION);
  app.footer(
      "Examples:\n  fairfilld --data-dir fairfill-data\n"
      "  fairfilld --etcd etcd-0:2379,etcd-1:2379,etcd-2:2379\n"
      "  fairfilld --listen 0.0.0.0:7450 --tokens tokens.csv --tls-cert tls.crt --tls-key "
      "tls.key");

  Group general(app, "Options");
  general.AddParsed("--listen", "HOST:PORT", options.listen, Address::Parse, "Where to serve gRPC")
      ->default_str(options.listen.ToString());
  general
      .AddParsed("--http", "HOST:PORT", options.http, Address::Parse,
                 "Where to serve the dashboard, metrics and probes")
      ->default_str(options.http.ToString());
  general.Add("--data-dir", "DIR", options.data_dir, "Where to keep the state");
  general.Add("--initial-cluster", "FILE", options.initial_cluster,
              "A cluster file to apply if the store has never been written");
  app.add_flag("--check-ready", options.check_ready,
               "Ask the service at --http whether it is ready, and exit with 0 or 1");
  const std::map<std::string, LogLevel> levels = {
      {"info", LogLevel::kInfo}, {"warning", LogLevel::kWarning}, {"error", LogLevel::kError}};
  std::string level = "info";
  general.Add("--log-level", "LEVEL", level, "Each write is logged at info")
      ->check(CLI::IsMember(levels));
  AddScheduling({app, "Scheduling"}, options.pipeline);
  AddSolver({app, "The optimum"}, options);
  AddReplication({app, "High availability"}, options);
  AddAccess({app, "Access"}, options);
  AddLimits({app, "Limits"}, options);

  try {
    app.parse(argc, argv);
    if (!options.check_ready) ThrowIfInvalid(CheckOptions(options));
  } catch (const CLI::ParseError& error) {
    constexpr int kUsageError = 2;
    return app.exit(error) == 0 ? 0 : kUsageError;
  }
  options.admission.queued_writes = options.pipeline.queued_writes;
  options.log_level = levels.at(level);
  return options;
}

}  // namespace fairfill::server
