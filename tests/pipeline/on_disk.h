#pragma once

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>

#include "server/logging/log.h"
#include "server/pipeline/observer.h"
#include "server/pipeline/replica.h"
#include "server/store/sqlite_store.h"
#include "tests/pipeline/dump_state.h"

namespace fairfill::server::test {

class ScratchDirectory {
 public:
  ScratchDirectory() { path_ = mkdtemp(path_.data()); }
  ~ScratchDirectory() { std::filesystem::remove_all(path_); }
  const std::string& path() const { return path_; }

 private:
  std::string path_ = std::filesystem::temp_directory_path() / "fairfill-test-XXXXXX";
};

inline std::string FixtureOf(Format format) {
  return "tests/pipeline/fixtures/format-" + std::to_string(format);
}

inline std::string ContentsOf(const std::string& path) {
  std::ostringstream text;
  text << std::ifstream(path, std::ios::binary).rdbuf();
  return text.str();
}

// SQLite's user_version, which is the 32 bits at byte 60. The database must be closed.
inline Format FormatOfDatabaseIn(const std::string& directory) {
  return ContentsOf(directory + "/fairfill.db").at(63);
}

// The real store in a directory, loaded into a replica.
struct OnDisk {
  explicit OnDisk(const std::string& directory, const History::Limits& history = {})
      : store(OpenSqliteStore(directory).value()),
        replica({}, {}, history),
        log_bytes(replica.Load(*store).value()) {
    SetLogLevel(LogLevel::kOff);
  }

  std::string Dump(std::optional<Format> fixture = {}) {
    return replica.Read([&](const Replica::View& view) { return DumpState(view.state, fixture); });
  }

  std::unique_ptr<Store> store;
  Replica replica;
  std::size_t log_bytes;
  Observer observer;
};

}  // namespace fairfill::server::test
