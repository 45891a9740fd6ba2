#include "fairfill/quantity.h"

#include <gmock/gmock.h>

#include <random>
#include <string>
#include <utility>
#include <vector>

#include "fairfill/error.h"
#include "scheduler_core/model/limits.h"

namespace fairfill {
namespace {

using ::testing::HasSubstr;

constexpr Milli kGi = (Milli{1} << 30) * kMilliPerUnit;

std::string ErrorOf(const absl::StatusOr<Milli>& result) { return result.status().ToString(); }

TEST(Quantity, ReadsEveryNotationExactly) {
  const std::vector<std::pair<std::string, Milli>> cases = {
      {"0", 0},
      {"2", 2000},
      {"+2", 2000},
      {" 2\t", 2000},
      {"010", 10'000},
      {"0.5", 500},
      {".5", 500},
      {"5.", 5000},
      {"500m", 500},
      {"2000u", 2},
      {"3000000n", 3},
      {"1e3", 1'000'000},
      {"1E3", 1'000'000},
      {"25e-3", 25},
      {"0e999999999999", 0},
      {"1k", 1'000'000},
      {"1Ki", 1'024'000},
      {"4G", 4'000'000'000'000},
      {"4GB", 4'000'000'000'000},
      {"4Gi", 4 * kGi},
      {"4GiB", 4 * kGi},
      {"4 Gi", 4 * kGi},
      {"4\u00A0GiB", 4 * kGi},
      {"1.5Gi", 3 * kGi / 2},
      {"2Pi", limits::kQuantity},
      {"2251799813685247.999", limits::kQuantity - 1}};
  for (const auto& [text, amount] : cases) {
    EXPECT_EQ(ParseCapacity("cpu", text).value_or(-1), amount) << text;
    EXPECT_EQ(ParseDemand("cpu", text).value_or(-1), amount) << text;
  }
}

TEST(Quantity, CapacitiesRoundDownAndDemandsUp) {
  const std::vector<std::pair<std::string, Milli>> cases = {{"0.0015", 1},
                                                            {"1n", 0},
                                                            {"1e-999999999999", 0},
                                                            {"1.000000000000000000000000001", 1000},
                                                            {"0.0001Ki", 102}};
  for (const auto& [text, down] : cases) {
    EXPECT_EQ(ParseCapacity("cpu", text).value_or(-1), down) << text;
    EXPECT_EQ(ParseDemand("cpu", text).value_or(-1), down + 1) << text;
  }
}

TEST(Quantity, RefusalsNameTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"", "expected a number"},
      {".", "expected a number"},
      {"NaN", "expected a number"},
      {"-1", "negative"},
      {"1,5", "comma"},
      {"1 000", "unknown unit"},
      {"4gb", "unknown unit"},
      {"4Gb", "unknown unit"},
      {"0x10", "unknown unit"},
      {"1e", "unknown unit"},
      {"1e3Gi", "unknown unit"},
      {"1E", "maximum is 2Pi"},
      {"1e999999999999", "maximum is 2Pi"},
      {"2251799813685248.0001", "maximum is 2Pi"},
      {std::string(200, '1'), "too long"}};
  for (const auto& [text, cause] : cases) {
    const absl::StatusOr<Milli> result = ParseDemand("cpu", text);
    EXPECT_THAT(ErrorOf(result), HasSubstr(cause)) << text;
    EXPECT_EQ(DetailOf(result.status()).reason, "INVALID_QUANTITY") << text;
  }
}

TEST(Quantity, ThousandthsOfAByteAreASlipUnlessKubernetesPrintedThem) {
  for (const char* resource : {"memory", "ephemeral-storage", "hugepages-2Mi", "disk"}) {
    EXPECT_THAT(ErrorOf(ParseDemand(resource, "512m")), HasSubstr("did you mean 512Mi?"));
  }
  EXPECT_EQ(ParseDemand("memory", "1288490188800m").value_or(-1), 1'288'490'188'800);
  EXPECT_EQ(ParseDemand("memory", "0m").value_or(-1), 0);
}

TEST(Quantity, WeightsAreExactAndPositive) {
  EXPECT_EQ(ParseWeight("0.001").value_or(-1), 1);
  EXPECT_EQ(ParseWeight("1000000").value_or(-1), limits::kWeight);
  EXPECT_THAT(ErrorOf(ParseWeight("0")), HasSubstr("above zero"));
  EXPECT_THAT(ErrorOf(ParseWeight("0.3333")), HasSubstr("multiple of 0.001"));
  EXPECT_THAT(ErrorOf(ParseWeight("1000000.001")), HasSubstr("maximum is 1000000"));
}

TEST(Quantity, FormatsShortAndExact) {
  EXPECT_EQ(FormatDecimal(0), "0");
  EXPECT_EQ(FormatDecimal(10'050), "10.05");
  EXPECT_EQ(FormatDecimal(-1), "-0.001");
  EXPECT_EQ(FormatDecimal(MilliTotal{limits::kQuantity} * 100'000), "225179981368524800000");
  EXPECT_EQ(FormatQuantity("memory", 3 * kGi / 2), "1536Mi");
  EXPECT_EQ(FormatQuantity("memory", -kGi), "-1Gi");
  EXPECT_EQ(FormatQuantity("memory", 0), "0");
  EXPECT_EQ(FormatQuantity("cpu", 1'024'000), "1024");
}

TEST(Quantity, WhatIsFormattedReadsBack) {
  std::mt19937_64 random(1);
  for (int trial = 0; trial < 2000; ++trial) {
    const Milli unit = trial % 2 == 0 ? 1 : kMilliPerUnit << (random() % 41);
    const Milli amount = static_cast<Milli>(random() % (limits::kQuantity / unit)) * unit;
    for (const char* resource : {"cpu", "memory"}) {
      ASSERT_EQ(ParseCapacity(resource, FormatQuantity(resource, amount)).value_or(-1), amount);
    }
  }
}

}  // namespace
}  // namespace fairfill
