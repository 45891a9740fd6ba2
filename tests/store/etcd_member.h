#pragma once

#include <fcntl.h>
#include <netinet/in.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "base/errors.h"
#include "server/etcd/etcd_store.h"
#include "tests/pipeline/on_disk.h"

namespace fairfill::server::test {

// Bound but not listening: etcd can take the port, and nobody else is given it.
class ReservedPort {
 public:
  ReservedPort() {
    const int on = 1;
    setsockopt(socket_, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
    sockaddr_in address = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}, {}};
    socklen_t size = sizeof(address);
    FAIRFILL_CHECK(bind(socket_, reinterpret_cast<sockaddr*>(&address), size) == 0 &&
                   getsockname(socket_, reinterpret_cast<sockaddr*>(&address), &size) == 0);
    url = "http://127.0.0.1:" + std::to_string(ntohs(address.sin_port));
  }
  ~ReservedPort() { close(socket_); }

  std::string url;

 private:
  int socket_ = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
};

// A real etcd on loopback, and a store that is open on it.
class EtcdMember {
 public:
  static constexpr absl::Duration kLease = absl::Minutes(1);

  EtcdMember() {
    std::vector<std::string> words = {"etcd",
                                      "--data-dir=" + directory_.path() + "/data",
                                      "--listen-client-urls=" + port_.url,
                                      "--advertise-client-urls=" + port_.url,
                                      "--listen-peer-urls=" + peer_port_.url,
                                      "--heartbeat-interval=10",
                                      "--election-timeout=100",
                                      "--logger=zap",
                                      "--log-outputs=" + directory_.path() + "/log"};
    std::vector<char*> arguments(words.size() + 1);
    std::transform(words.begin(), words.end(), arguments.begin(),
                   [](std::string& word) { return word.data(); });
    FAIRFILL_CHECK(posix_spawnp(&process_, "etcd", nullptr, nullptr, arguments.data(), environ) ==
                   0);
    client = EtcdClient::Create({.endpoints = port_.url, .lease = kLease}).value();
    log.emplace(*client, "/test");
    for (const Stopwatch waited; !log->Open().ok(); usleep(20'000))
      FAIRFILL_CHECK(waited.elapsed() < Seconds(60));
  }

  ~EtcdMember() {
    kill(process_, SIGKILL);
    waitpid(process_, nullptr, 0);
  }

  etcd::TxnResponse Run(const Transaction& transaction) const {
    return client->Txn(transaction.request(), kLease).value();
  }
  etcd::RangeResponse List(const std::string& folder) const {
    return Run(Transaction().Get(KeysIn(folder))).responses(0).got();
  }

  std::unique_ptr<EtcdClient> client;
  std::optional<EtcdLog> log;

 private:
  ScratchDirectory directory_;
  ReservedPort port_;
  ReservedPort peer_port_;
  pid_t process_ = 0;
};

// A replica that has won a term.
struct EtcdWriter {
  explicit EtcdWriter(EtcdLog& log)
      : term(Term::Campaign(log, {}, EtcdMember::kLease).value()),
        store(log, *term, true, observer) {}

  Observer observer;
  std::unique_ptr<Term> term;
  EtcdStore store;
};

using Item = std::pair<Position, std::string>;

// The snapshot, if there is one, comes first.
inline std::vector<Item> ItemsIn(StoreReader& store) {
  std::vector<Item> items;
  const auto keep = [&](Position position, std::string_view bytes) {
    items.emplace_back(position, bytes);
    return absl::OkStatus();
  };
  FAIRFILL_CHECK(store.Load(keep, keep).ok());
  return items;
}

}  // namespace fairfill::server::test
