#include "base/word_list.h"

#include <gtest/gtest.h>

namespace fairfill {
namespace {

TEST(WordListTest, MatchesOneWholeWord) {
  for (const char* word : {"cpu", "cores", "gpu"})
    EXPECT_TRUE(IsOneOf(word, "cpu cores gpu")) << word;
  for (const char* word : {"", " ", "core", "pu", "cpu cores"})
    EXPECT_FALSE(IsOneOf(word, "cpu cores gpu")) << word;
}

}  // namespace
}  // namespace fairfill
