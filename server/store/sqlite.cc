#include "server/store/sqlite.h"

#include <sqlite3.h>

#include <optional>
#include <system_error>

#include "absl/strings/str_cat.h"
#include "base/errors.h"

namespace fairfill::server {

std::uint64_t Sqlite::Row::Number(int column) const {
  return sqlite3_column_int64(statement_, column);
}

std::string_view Sqlite::Row::Bytes(int column) const {
  const auto* bytes = static_cast<const char*>(sqlite3_column_blob(statement_, column));
  return {bytes, static_cast<std::size_t>(sqlite3_column_bytes(statement_, column))};
}

absl::StatusOr<std::unique_ptr<Sqlite>> Sqlite::Open(const std::string& path, bool create) {
  sqlite3* connection = nullptr;
  const int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX | (create ? SQLITE_OPEN_CREATE : 0);
  const int result = sqlite3_open_v2(path.c_str(), &connection, flags, nullptr);
  std::unique_ptr<Sqlite> database(new Sqlite(connection));
  if (result != SQLITE_OK) return database->LastError();
  if (sqlite3_db_readonly(connection, "main") != 0)
    return absl::UnavailableError("it is read-only");
  sqlite3_db_config(connection, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr);
  return database;
}

Sqlite::~Sqlite() {
  for (const auto& [sql, statement] : statements_) sqlite3_finalize(statement);
  sqlite3_close(connection_);
}

void Sqlite::CheckpointOnClose() {
  sqlite3_db_config(connection_, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, nullptr);
}

int Sqlite::rows_changed() const { return sqlite3_changes(connection_); }

absl::Status Sqlite::LastError() const {
  const int code = sqlite3_errcode(connection_);
  std::string message = sqlite3_errmsg(connection_);
  if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB || code == SQLITE_ERROR) {
    return absl::DataLossError(message);
  }
  if (const int cause = sqlite3_system_errno(connection_); cause != 0 && code != SQLITE_FULL) {
    absl::StrAppend(&message, " (", std::generic_category().message(cause), ")");
  }
  return absl::UnavailableError(message);
}

absl::Status Sqlite::Run(std::string_view sql, std::initializer_list<Parameter> parameters,
                         const RowVisitor& visit) {
  auto prepared = statements_.find(sql);
  if (prepared == statements_.end()) {
    sqlite3_stmt* statement = nullptr;
    if (sqlite3_prepare_v2(connection_, sql.data(), static_cast<int>(sql.size()), &statement,
                           nullptr) != SQLITE_OK) {
      return LastError();
    }
    prepared = statements_.emplace(sql, statement).first;
  }
  sqlite3_stmt* statement = prepared->second;
  int result = SQLITE_OK;
  int index = 0;
  for (const Parameter& parameter : parameters) {
    if (result != SQLITE_OK) break;
    const auto* bytes = std::get_if<std::string_view>(&parameter);
    result = bytes == nullptr
                 ? sqlite3_bind_int64(statement, ++index,
                                      static_cast<std::int64_t>(std::get<std::uint64_t>(parameter)))
                 : sqlite3_bind_blob64(statement, ++index, bytes->empty() ? "" : bytes->data(),
                                       bytes->size(), SQLITE_STATIC);
  }
  absl::Status status = result == SQLITE_OK ? absl::OkStatus() : LastError();
  while (status.ok() && (result = sqlite3_step(statement)) != SQLITE_DONE) {
    if (result != SQLITE_ROW) status = LastError();
    if (result == SQLITE_ROW && visit) status = visit(Row(statement));
  }
  sqlite3_reset(statement);
  sqlite3_clear_bindings(statement);
  return status;
}

absl::Status Sqlite::InTransaction(const std::function<absl::Status()>& steps) {
  absl::Status status = Run("BEGIN");
  if (status.ok()) status = steps();
  if (status.ok()) status = Run("COMMIT");
  // Some errors leave the transaction open, and later statements would then never be committed.
  if (sqlite3_get_autocommit(connection_) == 0) Run("ROLLBACK").IgnoreError();
  FAIRFILL_CHECK(sqlite3_get_autocommit(connection_) != 0);
  return status;
}

absl::StatusOr<std::string> Sqlite::Value(std::string_view sql) {
  std::optional<std::string> value;
  FAIRFILL_RETURN_IF_ERROR(Run(sql, {}, [&](const Row& row) {
    if (!value) value = row.Bytes(0);
    return absl::OkStatus();
  }));
  return value.value_or("");
}

absl::Status Sqlite::SetPragma(const std::string& name, const std::string& value) {
  FAIRFILL_RETURN_IF_ERROR(Run("PRAGMA " + name + " = " + value));
  FAIRFILL_ASSIGN_OR_RETURN(const std::string actual, Value("PRAGMA " + name));
  if (actual == value) return absl::OkStatus();
  return absl::UnavailableError(absl::StrCat("SQLite has ", name, " = ", actual, ", not ", value));
}

}  // namespace fairfill::server
