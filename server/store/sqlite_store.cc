#include "server/store/sqlite_store.h"

#include <atomic>
#include <mutex>
#include <optional>
#include <thread>

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "server/store/data_directory.h"
#include "server/store/sqlite.h"

namespace fairfill::server {
namespace {

namespace fs = std::filesystem;

constexpr const char* kApplicationId = "1717661042";  // "fair"

// A snapshot is written, and old rows are dropped, in steps this small so that no commit waits
// long.
constexpr std::size_t kSnapshotPartBytes = 128 << 10;
constexpr std::uint64_t kRowsPerDelete = 64;

// A checksum covers a row's place too, so that a damaged key is noticed.
std::uint64_t RowChecksum(Position position, std::uint64_t part, std::string_view data) {
  return Checksum(data) ^ static_cast<std::uint32_t>(position * 0x9E3779B1 + part);
}

// Under a temporary name, so that a database that exists is always whole.
absl::Status CreateDatabase(const DataDirectory& directory, const fs::path& path) {
  const fs::path draft = path.string() + ".new";
  std::error_code ignored;
  fs::remove(draft, ignored);
  fs::remove(draft.string() + "-journal", ignored);
  {
    FAIRFILL_ASSIGN_OR_RETURN(const std::unique_ptr<Sqlite> database, Sqlite::Open(draft, true));
    FAIRFILL_RETURN_IF_ERROR(database->SetPragma("auto_vacuum", "2"));  // Incremental.
    for (const char* sql :
         {"CREATE TABLE log (position INTEGER PRIMARY KEY, checksum INTEGER NOT NULL, data BLOB "
          "NOT NULL)",
          // Parts count down, so a snapshot is whole once it has its part 0.
          "CREATE TABLE snapshot (position INTEGER, part INTEGER, checksum INTEGER NOT NULL, "
          "data BLOB NOT NULL, PRIMARY KEY (position, part))"}) {
      FAIRFILL_RETURN_IF_ERROR(database->Run(sql));
    }
    FAIRFILL_RETURN_IF_ERROR(database->SetPragma("application_id", kApplicationId));
    FAIRFILL_RETURN_IF_ERROR(database->SetPragma("user_version", absl::StrCat(kOldestFormat)));
  }
  return directory.Rename(draft, path);
}

// Returns its format.
absl::StatusOr<Format> CheckDatabase(Sqlite& database) {
  FAIRFILL_ASSIGN_OR_RETURN(const std::string application, database.Value("PRAGMA application_id"));
  if (application != kApplicationId)
    return absl::DataLossError("fairfill.db is not a fairfill store");
  FAIRFILL_ASSIGN_OR_RETURN(const std::string text, database.Value("PRAGMA user_version"));
  FAIRFILL_ASSIGN_OR_RETURN(const Format format, ParseFormat(text));
  FAIRFILL_ASSIGN_OR_RETURN(const std::string verdict, database.Value("PRAGMA quick_check(1)"));
  if (verdict != "ok") return absl::DataLossError(verdict);
  return format;
}

class SqliteStore : public Store {
 public:
  SqliteStore(std::unique_ptr<DataDirectory> directory, std::unique_ptr<Sqlite> database,
              Format format)
      : directory_(std::move(directory)), database_(std::move(database)), format_(format) {}

  absl::Status Load(const Visitor& snapshot, const Visitor& entry) override {
    FAIRFILL_ASSIGN_OR_RETURN(Position last, LoadSnapshot(snapshot));
    FAIRFILL_RETURN_IF_ERROR(database_->Run(
        "SELECT position, checksum, data FROM log ORDER BY position", {},
        [&](const Sqlite::Row& row) {
          const Position position = row.Number(0);
          last = std::max(last, position);
          if (row.Number(1) == RowChecksum(position, 0, row.Bytes(2)))
            return entry(position, row.Bytes(2));
          return absl::DataLossError(absl::StrCat("log entry ", position, " fails its checksum"));
        }));
    if (const Position noted = directory_->NotedPosition(); last < noted) {
      return absl::DataLossError(
          absl::StrCat("the log ends at entry ", last, ", but entry ", noted, " was committed"));
    }
    // One connection writes and checkpoints: with two, this version of SQLite can lose commits.
    FAIRFILL_RETURN_IF_ERROR(database_->SetPragma("journal_mode", "wal"));
    FAIRFILL_RETURN_IF_ERROR(database_->SetPragma("synchronous", "2"));  // FULL
    FAIRFILL_RETURN_IF_ERROR(database_->SetPragma("journal_size_limit", "8388608"));
    database_->CheckpointOnClose();
    return absl::OkStatus();
  }

  absl::Status Append(Position position, std::string_view entry, Format needed) override {
    append_waits_ = true;
    const std::lock_guard lock(mutex_);
    append_waits_ = false;
    FAIRFILL_RETURN_IF_ERROR(needed > format_ ? InsertAndRaiseFormat(position, entry, needed)
                                              : Insert(position, entry));
    directory_->NotePosition(position);
    return absl::OkStatus();
  }

  // After a failed sync the entry may be in the file, unseen until a restart. Writing the position
  // anew buries it.
  absl::StatusOr<std::string> Seal(Position position, std::string_view filler) override {
    const std::lock_guard lock(mutex_);
    // This can free the write-ahead log's space, and it is no harm if it fails.
    database_->Run("PRAGMA wal_checkpoint(RESTART)").IgnoreError();
    FAIRFILL_RETURN_IF_ERROR(database_->Run("INSERT OR REPLACE INTO log VALUES (?, ?, ?)",
                                            {position, RowChecksum(position, 0, filler), filler}));
    directory_->NotePosition(position);
    return std::string(filler);
  }

  absl::Status SaveSnapshot(Position position, std::string_view snapshot,
                            Position keep_from) override {
    FAIRFILL_RETURN_IF_ERROR(DeleteAll(
        "DELETE FROM snapshot WHERE rowid IN (SELECT rowid FROM snapshot WHERE position NOT IN "
        "(SELECT position FROM snapshot WHERE part = 0) AND position <= ? LIMIT ?)",
        position, 2));
    for (std::uint64_t part = snapshot.size() / kSnapshotPartBytes + 1; part-- > 0;) {
      const std::string_view data = snapshot.substr(0, kSnapshotPartBytes);
      snapshot.remove_prefix(data.size());
      FAIRFILL_RETURN_IF_ERROR(
          RunBetweenCommits("INSERT INTO snapshot VALUES (?, ?, ?, ?)",
                            {position, part, RowChecksum(position, part, data), data})
              .status());
    }
    FAIRFILL_RETURN_IF_ERROR(
        DeleteAll("DELETE FROM snapshot WHERE rowid IN "
                  "(SELECT rowid FROM snapshot WHERE position < ? ORDER BY position, part LIMIT ?)",
                  position, 2));
    FAIRFILL_RETURN_IF_ERROR(
        DeleteAll("DELETE FROM log WHERE position IN (SELECT position FROM log WHERE position < ? "
                  "ORDER BY position LIMIT ?)",
                  std::min(keep_from, position + 1), kRowsPerDelete));
    return Shrink();
  }

 private:
  absl::Status Insert(Position position, std::string_view entry) {
    return database_->Run("INSERT INTO log VALUES (?, ?, ?)",
                          {position, RowChecksum(position, 0, entry), entry});
  }

  absl::Status InsertAndRaiseFormat(Position position, std::string_view entry, Format format) {
    const auto raise_format = [&] {
      FAIRFILL_RETURN_IF_ERROR(database_->SetPragma("user_version", absl::StrCat(format)));
      return Insert(position, entry);
    };
    FAIRFILL_RETURN_IF_ERROR(database_->InTransaction(raise_format));
    format_ = format;
    LogFormatRaised(format);
    return absl::OkStatus();
  }

  // Returns its position, or 0.
  absl::StatusOr<Position> LoadSnapshot(const Visitor& visit) {
    Position position = 0;
    std::string snapshot;
    FAIRFILL_RETURN_IF_ERROR(database_->Run(
        "SELECT position, part, checksum, data FROM snapshot WHERE position = "
        "(SELECT max(position) FROM snapshot WHERE part = 0) ORDER BY part DESC",
        {}, [&, next_part = std::optional<std::uint64_t>()](const Sqlite::Row& row) mutable {
          position = row.Number(0);
          const std::uint64_t part = row.Number(1);
          if (part != next_part.value_or(part) ||
              row.Number(2) != RowChecksum(position, part, row.Bytes(3))) {
            return absl::DataLossError("the snapshot fails its checksum");
          }
          next_part = part - 1;
          snapshot += row.Bytes(3);
          return absl::OkStatus();
        }));
    if (position != 0) FAIRFILL_RETURN_IF_ERROR(visit(position, snapshot));
    return position;
  }

  // A mutex is not fair, so housekeeping stands back while a commit waits.
  std::unique_lock<std::mutex> LockBetweenCommits() {
    while (append_waits_) std::this_thread::sleep_for(std::chrono::microseconds(200));
    return std::unique_lock(mutex_);
  }

  // Returns how many rows it changed.
  absl::StatusOr<int> RunBetweenCommits(const char* sql,
                                        std::initializer_list<Sqlite::Parameter> parameters) {
    const std::unique_lock lock = LockBetweenCommits();
    FAIRFILL_RETURN_IF_ERROR(database_->Run(sql, parameters));
    return database_->rows_changed();
  }

  absl::Status DeleteAll(const char* sql, Position bound, std::uint64_t rows_per_step) {
    for (int deleted = 1; deleted > 0;) {
      FAIRFILL_ASSIGN_OR_RETURN(deleted, RunBetweenCommits(sql, {bound, rows_per_step}));
    }
    return absl::OkStatus();
  }

  // Free pages are reused, so they go back to the system only when they are most of the file.
  absl::Status Shrink() {
    for (std::string sparse = "1"; sparse == "1";) {
      const std::unique_lock lock = LockBetweenCommits();
      FAIRFILL_ASSIGN_OR_RETURN(
          sparse,
          database_->Value("SELECT freelist_count > 2048 AND freelist_count > page_count * 2 / 3 "
                           "FROM pragma_freelist_count, pragma_page_count"));
      if (sparse == "1") FAIRFILL_RETURN_IF_ERROR(database_->Run("PRAGMA incremental_vacuum(64)"));
    }
    return absl::OkStatus();
  }

  std::unique_ptr<DataDirectory> directory_;
  std::mutex mutex_;
  std::atomic<bool> append_waits_ = false;
  std::unique_ptr<Sqlite> database_;
  Format format_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> OpenSqliteStore(const std::string& directory) {
  FAIRFILL_ASSIGN_OR_RETURN(std::unique_ptr<DataDirectory> locked, DataDirectory::Lock(directory));
  const fs::path path = fs::path(directory) / "fairfill.db";
  std::error_code error;
  if (!fs::exists(path, error)) {
    if (locked->NotedPosition() > 0 || fs::exists(path.string() + "-wal", error)) {
      return absl::DataLossError("fairfill.db is missing");
    }
    FAIRFILL_RETURN_IF_ERROR(CreateDatabase(*locked, path));
  }
  // SQLite would take an empty file for a new database, and delete its write-ahead log.
  if (fs::file_size(path, error) == 0) return absl::DataLossError("fairfill.db is empty");
  FAIRFILL_ASSIGN_OR_RETURN(std::unique_ptr<Sqlite> database, Sqlite::Open(path, false));
  // No shared memory, and no outside tool checkpointing behind our back.
  FAIRFILL_RETURN_IF_ERROR(database->SetPragma("locking_mode", "exclusive"));
  FAIRFILL_ASSIGN_OR_RETURN(const Format format, CheckDatabase(*database));
  return std::make_unique<SqliteStore>(std::move(locked), std::move(database), format);
}

}  // namespace fairfill::server
