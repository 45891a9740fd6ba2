// A selector's requirements are merged by key. That must give what checking each by itself does,
// both for one server and through the index of all.

#include <gtest/gtest.h>

#include <random>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "scheduler_core/cluster/label_index.h"

namespace fairfill {
namespace {

struct PlainRequirement {
  std::string text;
  std::function<bool(const std::string* value)> holds;
  std::string key;
};

PlainRequirement AnyRequirement(std::mt19937& random) {
  const std::string key(1, static_cast<char>('a' + random() % 4));
  const std::string one = std::to_string(random() % 4);
  const std::string two = std::to_string(random() % 4);
  const auto is_listed = [=](const std::string* v) { return v && (*v == one || *v == two); };
  const auto is_number = [](const std::string* v) { return v && *v != "x"; };
  const std::string set = absl::StrCat("(", one, ",", two, ")");
  const std::vector<PlainRequirement> all = {
      {key, [](auto* v) { return v != nullptr; }, key},
      {"!" + key, [](auto* v) { return v == nullptr; }, key},
      {key + "=" + one, [=](auto* v) { return v && *v == one; }, key},
      {key + "!=" + one, [=](auto* v) { return !v || *v != one; }, key},
      {key + " in " + set, is_listed, key},
      {key + " notin " + set, std::not_fn(is_listed), key},
      {key + ">" + one, [=](auto* v) { return is_number(v) && *v > one; }, key},
      {key + "<" + one, [=](auto* v) { return is_number(v) && *v < one; }, key}};
  return all[random() % all.size()];
}

TEST(Selector, MergedRequirementsMatchAsTheyDoOneByOne) {
  std::mt19937 random(1);
  std::vector<Server> servers(60);
  LabelIndex index;
  for (ServerSlot slot = 0; slot < servers.size(); ++slot) {
    for (const char* key : {"a", "b", "c", "d"}) {
      if (random() % 2 == 0) servers[slot].labels[key] = std::string(1, "0123x"[random() % 5]);
    }
    index.Add(servers[slot], slot);
  }
  int matches = 0;
  for (int trial = 0; trial < 3000; ++trial) {
    std::vector<PlainRequirement> parts(1 + random() % 5);
    std::vector<std::string> texts;
    texts.reserve(parts.size());
    for (PlainRequirement& part : parts) texts.push_back((part = AnyRequirement(random)).text);
    const Framework framework = {.selector = absl::StrJoin(texts, ",")};
    const PlacementRule rule(framework);
    ServerSet admitted;
    index.FindAdmitted(rule, admitted);
    for (ServerSlot slot = 0; slot < servers.size(); ++slot) {
      const Labels& labels = servers[slot].labels;
      const bool expected = std::ranges::all_of(parts, [&](const PlainRequirement& part) {
        return part.holds(labels.contains(part.key) ? &labels.at(part.key) : nullptr);
      });
      ASSERT_EQ(rule.Admits(servers[slot]), expected) << framework.selector << " on " << slot;
      ASSERT_EQ(admitted.Has(slot), expected) << framework.selector << " on " << slot;
      matches += expected ? 1 : 0;
    }
  }
  EXPECT_GT(matches, 10'000);
}

}  // namespace
}  // namespace fairfill
