#pragma once

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>

#include "server/logging/log.h"
#include "server/pipeline/observer.h"
#include "server/pipeline/replica.h"
#include "server/store/sqlite_store.h"
#include "tests/support/random_cluster.h"

namespace fairfill::server::test {

class ScratchDirectory {
 public:
  ScratchDirectory() { path_ = mkdtemp(path_.data()); }
  ~ScratchDirectory() { std::filesystem::remove_all(path_); }
  const std::string& path() const { return path_; }

 private:
  std::string path_ = std::filesystem::temp_directory_path() / "fairfill-test-XXXXXX";
};

inline std::string FixtureOf(int format) {
  return "tests/pipeline/fixtures/format-" + std::to_string(format);
}

inline std::string ContentsOf(const std::string& path) {
  std::ostringstream text;
  text << std::ifstream(path, std::ios::binary).rdbuf();
  return text.str();
}

inline std::string DumpState(const State& state) {
  std::string text =
      "revision " + std::to_string(state.revision) + "\n" + fairfill::test::Dump(*state.cluster);
  for (const std::shared_ptr<const StoredReply>& reply : state.replies.items()) {
    text += reply->caller + " " + reply->request_id + " " + reply->fingerprint + " " +
            reply->response + "\n";
  }
  return text;
}

// The real store in a directory, loaded into a replica.
struct OnDisk {
  explicit OnDisk(const std::string& directory, const History::Limits& history = {})
      : store(OpenSqliteStore(directory).value()),
        replica(**FindPolicy("rps-dsf"), {}, history),
        log_bytes(replica.Load(*store).value()) {
    SetLogLevel(LogLevel::kOff);
  }

  std::string Dump() {
    return replica.Read([](const Replica::View& view) { return DumpState(view.state); });
  }

  std::unique_ptr<Store> store;
  Replica replica;
  std::size_t log_bytes;
  Observer observer;
};

}  // namespace fairfill::server::test
