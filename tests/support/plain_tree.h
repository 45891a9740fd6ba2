#pragma once

#include <functional>
#include <optional>
#include <tuple>
#include <vector>

#include "tests/support/plain_cluster.h"
#include "tests/support/plain_filler.h"
#include "tests/support/plain_fraction.h"

namespace fairfill::test {

// The order among queues as the manual defines it. Every question sums the whole tree anew.
class PlainTree {
 public:
  using Pair = std::pair<std::size_t, std::size_t>;  // A framework and a server.
  // The policy's choice among the frameworks of one tier, which come in the order of their ties.
  using Policy = std::function<std::optional<Pair>(const std::vector<std::size_t>&)>;

  // `queues` must include every parent, and `frameworks` be in order of name.
  PlainTree(std::vector<Queue> queues, const std::vector<Server>& servers,
            const std::vector<Framework>& frameworks, const Waits& waits,
            std::function<std::int64_t(std::size_t)> tasks);

  std::optional<Pair> Choose(const Policy& policy) const;
  bool LimitsAllow(const TaskCounts& more) const;

 private:
  struct Offer {
    Pair pair;
    bool below_guarantee = false;
    Fraction standing = {0};
    std::int32_t priority = 0;
    std::tuple<bool, Milli, std::int64_t, std::uint64_t, std::string> tie = {};
  };
  using Seniority = std::pair<std::int64_t, std::uint64_t>;

  std::vector<std::size_t> FrameworksIn(const std::string& queue, bool own) const;
  Big Held(const std::vector<std::size_t>& members, const std::string& resource) const;
  Seniority WaitOf(std::size_t n) const;
  std::vector<std::vector<std::size_t>> LanesOf(const Queue& queue) const;
  std::optional<Offer> OfferOfLane(const Queue& queue, std::vector<std::size_t> own,
                                   const Policy& policy) const;
  std::optional<Offer> OfferOfOwn(const Queue& queue, const Policy& policy) const;
  std::optional<Offer> OfferOf(const Queue& queue, const Policy& policy) const;
  Offer AsChild(Offer offer, const Queue& queue, bool own) const;

  std::vector<Queue> queues_;
  const std::vector<Framework>& frameworks_;
  std::vector<Wait> waits_;
  std::function<std::int64_t(std::size_t)> tasks_;
  std::map<std::string, Big> totals_;
};

}  // namespace fairfill::test
