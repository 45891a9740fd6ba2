#pragma once

#include <cstdint>
#include <functional>
#include <initializer_list>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <variant>

#include "absl/status/statusor.h"

struct sqlite3;
struct sqlite3_stmt;

namespace fairfill::server {

// One connection to a SQLite file. Not thread-safe.
class Sqlite {
 public:
  using Parameter = std::variant<std::uint64_t, std::string_view>;  // Text is bound as a blob.

  class Row {
   public:
    explicit Row(sqlite3_stmt* statement) : statement_(statement) {}
    std::uint64_t Number(int column) const;
    std::string_view Bytes(int column) const;

   private:
    sqlite3_stmt* statement_;
  };
  using RowVisitor = std::function<absl::Status(const Row&)>;

  // Until CheckpointOnClose is called, closing leaves the files as they are.
  static absl::StatusOr<std::unique_ptr<Sqlite>> Open(const std::string& path, bool create);
  ~Sqlite();

  void CheckpointOnClose();

  // Runs one statement, which stays prepared. Damage is DATA_LOSS, and any other fault UNAVAILABLE.
  absl::Status Run(std::string_view sql, std::initializer_list<Parameter> parameters = {},
                   const RowVisitor& visit = {});

  // Commits all that `steps` runs, or none of it.
  absl::Status InTransaction(const std::function<absl::Status()>& steps);

  // The first column of the first row, as text.
  absl::StatusOr<std::string> Value(std::string_view sql);

  // Sets a pragma and reads it back, since SQLite ignores one that it cannot honour.
  absl::Status SetPragma(const std::string& name, const std::string& value);

  int rows_changed() const;

 private:
  explicit Sqlite(sqlite3* connection) : connection_(connection) {}
  absl::Status LastError() const;

  sqlite3* connection_;
  std::map<std::string, sqlite3_stmt*, std::less<>> statements_;
};

}  // namespace fairfill::server
