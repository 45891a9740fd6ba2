#include "client/csv/csv.h"

#include <gmock/gmock.h>

#include "base/errors.h"

namespace fairfill {
namespace {

using testing::StartsWith;

// Each row as "name=size ", or the error.
std::string Rows(std::string_view bytes) {
  std::string rows;
  const auto add = [&](const csv::Row& row) -> absl::Status {
    FAIRFILL_ASSIGN_OR_RETURN(const std::string size, row.Number("size"));
    rows += std::string(row.Text("name")) + "=" + size + " ";
    return absl::OkStatus();
  };
  const absl::Status status =
      csv::Read(bytes, "f.csv", {{"name", "size"}, {"colour"}, {"size"}}, add);
  return status.ok() ? rows : std::string(status.message());
}

std::string Utf16(std::string_view ascii) {
  std::string bytes = "\xFF\xFE";
  for (const char c : ascii) bytes += {c, '\0'};
  return bytes;
}

TEST(CsvTest, ReadsTheSameHoweverItWasSaved) {
  const std::vector<std::string> files = {
      "name,size\na,1.5\nb,2",
      "\xEF\xBB\xBFname,size\r\na,1.5\r\nb,2\r\n",
      Utf16("name\tsize\r\na\t1.5\r\nb\t2\r\n"),
      "sep=;\nname;size\ra;1,5\rb;2\r",
      "\"Sizes\" of things, May\n\n\"Name\", Size ,,\n\"a\", \"1,5\",,\n,,,\n b\u00A0,2,,\n\n",
      ",size,note,name\n0,1.5,\"two\nlines, \"\"quoted\"\"\",a\n1,2,,b\n",
      "# it's \"sizes\nname,size\na,1.5\nname,size\nb,2\n",
  };
  for (const std::string& file : files) EXPECT_EQ(Rows(file), "a=1.5 b=2 ") << file;
  EXPECT_EQ(Rows("name,size\n\"a\"\"b\"\"\",\n#7,1"), "a\"b\"= #7=1 ");
}

TEST(CsvTest, UndoesLocalNumbersAndRefusesAmbiguousOnes) {
  EXPECT_EQ(
      Rows("name;size\na;1.234,5\nb;1,234.5\nc;1 234\nd;1'234'567\ne;0,125\nf;1,234,567\ng;1 2"),
      "a=1234.5 b=1234.5 c=1234 d=1234567 e=0.125 f=1234567 g=1 2 ");
  EXPECT_EQ(Rows("name,size\na,1.234"), "a=1.234 ");
  EXPECT_THAT(Rows("name,size\na,\"1,234\""), StartsWith("f.csv:2: size: could mean thousands"));
  EXPECT_THAT(Rows("name;size\na;1.234"), StartsWith("f.csv:2: size: could mean thousands"));
}

TEST(CsvTest, OtherNumbersShowTheDecimalMark) {
  EXPECT_EQ(Rows("name\tsize\na\t64.000\nb\t1,5\nc\t1,125"), "a=64000 b=1.5 c=1.125 ");
  EXPECT_EQ(Rows("name\tsize\na\t64.000\nb\t1.024.000"), "a=64000 b=1024000 ");
  EXPECT_EQ(Rows("name;size\na;1.125\nb;0.5\nc;64,000"), "a=1.125 b=0.5 c=64000 ");
  EXPECT_EQ(Rows("name\tsize\tcolour\n0,1\t1.125\t2,3"), "0,1=1.125 ");
  EXPECT_THAT(Rows("name\tsize\na\t64.000\nb\t1,5\nc\t2.5"),
              StartsWith("f.csv:2: size: could mean thousands"));
}

TEST(CsvTest, ErrorsGiveFileLineAndCause) {
  EXPECT_THAT(Rows(""), StartsWith("f.csv:1: name: no such column"));
  EXPECT_THAT(Rows("title\nname,weight\n"), StartsWith("f.csv:2: size: no such column"));
  EXPECT_EQ(Rows("name,size,color\n"), R"(f.csv:1: color: unknown column; did you mean "colour"?)");
  EXPECT_THAT(Rows("name,size,Size\n"), StartsWith("f.csv:1: size: two columns"));
  EXPECT_THAT(Rows("name,size\n\"a\nb\",1\nc,1,5\n"),
              StartsWith("f.csv:4: the row has more cells"));
  EXPECT_EQ(Rows("name,size\na,1\n\"b,2\nc,3\n"), "f.csv:3: a quote is never closed");
  EXPECT_THAT(Rows("PK\3\4"), StartsWith("f.csv:1: this is a workbook"));
}

}  // namespace
}  // namespace fairfill
