#pragma once

#include <string>

#include "absl/time/time.h"

namespace fairfill::server {

struct EtcdOptions {
  std::string endpoints = {};  // With commas between. Empty if the store is SQLite.
  std::string prefix = "/fairfill/";
  std::string ca_file = {};
  std::string cert_file = {};
  std::string key_file = {};
  bool no_compact = false;
  absl::Duration lease = absl::Seconds(3);  // Most time-outs follow from it.
};

}  // namespace fairfill::server
