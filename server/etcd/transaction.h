#pragma once

#include <string>
#include <string_view>

#include "server/etcd/etcd_client.h"

namespace fairfill::server {

inline etcd::KeyRange KeysBetween(const std::string& first, const std::string& beyond) {
  etcd::KeyRange range;
  range.set_key(first);
  range.set_range_end(beyond);
  return range;
}

inline etcd::KeyRange OneKey(const std::string& key) { return KeysBetween(key, ""); }

// `folder` ends with a slash.
inline etcd::KeyRange KeysIn(const std::string& folder) {
  return KeysBetween(folder, folder.substr(0, folder.size() - 1) + static_cast<char>('/' + 1));
}

// Builds a request to etcd: if every condition holds, do one list of things, and else another.
class Transaction {
 public:
  Transaction& IfCreatedAt(const etcd::KeyRange& keys, std::int64_t revision) {
    If(keys, etcd::Compare::CREATE).set_create_revision(revision);
    return *this;
  }
  Transaction& IfAbsent(const etcd::KeyRange& keys) { return IfCreatedAt(keys, 0); }
  Transaction& IfWrittenOnce(const std::string& key) {
    If(OneKey(key), etcd::Compare::VERSION).set_version(1);
    return *this;
  }
  Transaction& IfChangedAt(const std::string& key, std::int64_t revision) {
    If(OneKey(key), etcd::Compare::MOD).set_mod_revision(revision);
    return *this;
  }
  Transaction& IfHolds(const std::string& key, const std::string& value) {
    If(OneKey(key), etcd::Compare::VALUE).set_value(value);
    return *this;
  }

  Transaction& Get(const etcd::KeyRange& keys) {
    *request_.add_success()->mutable_get() = keys;
    return *this;
  }
  Transaction& Put(const std::string& key, std::string_view value, std::int64_t lease = 0) {
    etcd::PutRequest* put = request_.add_success()->mutable_put();
    put->set_key(key);
    put->set_value(value.data(), value.size());
    put->set_lease(lease);
    return *this;
  }
  Transaction& Erase(const etcd::KeyRange& keys) {
    *request_.add_success()->mutable_erase() = keys;
    return *this;
  }
  Transaction& ElseGet(const etcd::KeyRange& keys) {
    *request_.add_failure()->mutable_get() = keys;
    return *this;
  }

  const etcd::TxnRequest& request() const { return request_; }

 private:
  etcd::Compare& If(const etcd::KeyRange& keys, etcd::Compare::Target target) {
    etcd::Compare& compare = *request_.add_compare();
    compare.set_key(keys.key());
    compare.set_range_end(keys.range_end());
    compare.set_target(target);
    return compare;
  }

  etcd::TxnRequest request_;
};

// The first key that step `index` read. If there is none, its revisions are 0.
inline const etcd::KeyValue& KeyRead(const etcd::TxnResponse& response, int index) {
  const bool found =
      index < response.responses_size() && !response.responses(index).got().kvs().empty();
  return found ? response.responses(index).got().kvs(0) : etcd::KeyValue::default_instance();
}

}  // namespace fairfill::server
