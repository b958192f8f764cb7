// What surrounds a table, and the rows in it that only summarise the others.
#include "expect.hpp"
#include "table_support.hpp"

namespace table_margins_test {

using namespace support;

const std::string header = "item,x,y\n";
const std::string rows = "a,1,10\nb,4,30\nc,2,25\nd,8,15\ne,5,40\nf,10,60\n";

std::string expect_six_rows(const std::string& text, const char* response = "y") {
  INFO(text);
  const Design design = design_of(text, {.response = response});
  expect_values(design.x, {1, 4, 2, 8, 5, 10});
  expect_values(design.y, {10, 30, 25, 15, 40, 60});
  return design.notes;
}

TEST_CASE("totals and averages at either end are left out") {
  for (const char* summary :
       {"Total,30,180\n", "TOTAL:,,180\n", "Total sales,30,180\n", ",30,180\n", "g,30,180\n",
        "Average,5,30\n", ",5,30\n", ",Total,180\n", "Sum,30,180\nMean,5.0,30.1\nMax,10,60\n"}) {
    expect_words(expect_six_rows(fit::concat(header, rows, summary)),
                 {"left out line 8", "totals"});
    expect_words(expect_six_rows(fit::concat(header, summary, rows)), {"left out line 2"});
    expect_six_rows(fit::concat(header, rows, "---,---,---\n", summary,
                                "Source: invented,,\n\nNote 1: none\n"));
  }
  expect_six_rows(header + ",1,10\n,4,30\n,2,25\n,8,15\n,5,40\n,10,60\n,30,180\n");
  CHECK(design_of(header + rows + "Total,30,180\n", {.response = "y", .keep_totals = true})
            .y.size() == 7);
}

TEST_CASE("subtotals are left out, and the total after them") {
  expect_words(expect_six_rows(header + "a,1,10\nb,4,30\nSubtotal,5,40\nc,2,25\nd,8,15\ne,5,40\nf,"
                                        "10,60\nSubtotal,25,140\nTotal,30,180\n"),
               {"line 4 and 2 more"});
}

TEST_CASE("a label counts in any of the first columns, and as a last word") {
  const Design design = design_of(
      "year,town,x,y\n2001,a,1,2\n2001,b,2,5\n2001,North "
      "Total,3,7\n2002,c,3,5\n2002,d,4,9\n2002,Total,7,14\n,All,10,21\n",
      {.response = "y", .columns = {"year", "x"}});
  expect_values(design.y, {2, 5, 5, 9});
}

TEST_CASE("a level or a name that looks like a label stays data") {
  const std::string total = "Total,31,182\n";
  expect_values(design_of(header + "Max,1,2\n" + rows + total).y, {2, 10, 30, 25, 15, 40, 60});
  expect_values(design_of(header + rows + "Max,1,2\n" + total).y, {10, 30, 25, 15, 40, 60, 2});
  const Design ratings =
      design_of(header + "Average,5,30\n" + rows + "Average,5,30\n" + rows + "Average,5,30\n");
  CHECK((ratings.y.size() == 15 && ratings.notes.find("average") == std::string::npos));
  CHECK(design_of("y,a,b\n3,0,0\n2,1,0\n4,0,1\n3,0,0\n2,0,0\n3,0,0\n7,1,1\n").y.size() == 7);
  expect_words(design_of(header + rows + "Mean,6,33\nSD,3,18\n").notes, {"line 8", "read as data"});
}

TEST_CASE("neither a label nor a chance agreement makes a summary") {
  expect_values(design_of("g,y\na,1\na,2\nTotal,3\na,4\n").y, {1, 2, 3, 4});
  expect_words(design_of("g,y\na,1\na,2\nTotal,9\n").notes, {"line 4", "read as data"});
  expect_values(design_of("x,y\n1,1\n2,2\n3,3\n").y, {1, 2, 3});
  CHECK(design_of(header + rows + "g,5,30\n").y.size() == 7);
  CHECK(design_of(header + rows + "Average,9,55\n").y.size() == 7);
  CHECK(design_of(header + rows + "Max,10,60\n").y.size() == 7);
  expect_words(table_error("x,y\n1,1\n2,2\nTotal,9\n"), {"line 4", "\"Total\"", "not a number"});
}

TEST_CASE("the table is found among comments, prose, rules and fences") {
  const std::string spaced = "1 10\n4 30\n2 25\n8 15\n5 40\n10 60\n";
  const Names texts{
      "# made, by hand\n# \"item\",\"x\",\"y\"\n" + rows,
      std::string("# y against x\nitem x y\na 1 10\nb 4 30\nc 2 25\nd 8 15\ne 5 40\nf 10 60\n"),
      fit::concat("Report\n======\n\n```csv\n", header, rows, "```\nThat is all, for 2024.\n"),
      "x  y\n-- ---\n" + spaced + "------\n(6 rows)\n",
      header + "(1),(2),(3)\n" + rows,
      header + ",kg,-\n" + rows,
      header + "a,1,10\nb,4,30\n# a pause\nc,2,25\n" + header + "d,8,15\ne,5,40\nf,10,60\n",
      std::string("x,y\n1,10\n4,30\n#7,70\n2,25\n8,15\n5,40\n10,60\n"),
      std::string("| x | y |\n|--:|---|\n| 1 | 10 |\n| 4 | 30 |\n| 2 | 25 |\n| 8 | 15 |\n| 5 | "
                  "40 |\n| 10 | 60 |\n")};
  for (const std::string& text : texts) {
    expect_words(expect_six_rows(text), {"passed over"});
  }
  expect_six_rows("# one two\n#\n" + spaced, "2");
  expect_names(design_of("two words\nof prose\n\nx y\n" + spaced, {.response = "2"}).names, {"x"});
  expect_six_rows(
      "1 10\t\"a b\"\n4 30\t\"c d\"\n2 25\t\"e f\"\n8 15\t\"g h\"\n5 40\t\"i j\"\n10 60\t\"k l\"\n",
      "2");
}

TEST_CASE("a second table is passed over, with a flag that reads it") {
  const std::string text = header + rows + "\nLast year\n" + header + "a,7,1\nb,9,2\nc,8,4\n";
  expect_words(expect_six_rows(text),
               {"from line 9", "second table starts at line 10", "--skip 9"});
  expect_values(design_of(text, {.response = "y", .skip = 9}).y, {1, 2, 4});
  CHECK(design_of("x,y\n" + repeated("1,2\n3,5\n", 1000) + "\nu,v\n" + repeated("7,8\n", 1000))
            .y.size() == 2000);
}

TEST_CASE("rows that go on after a line of words, or stop within one, are an error") {
  expect_words(table_error(header + rows + "North\n" + rows),
               {"line 8", "North", "more rows follow from line 9"});
  expect_words(table_error(header + rows + "g,ND,ND\n" + rows), {"line 8", "more rows follow"});
  expect_words(design_of(header + rows + "\nregion,2019,2020\nN,1,2\n").notes,
               {"line 9 after a blank line"});
  expect_words(table_error(header + rows + "gr"), {"line 8", "truncated"});
  expect_words(table_error(header + rows + "g,1\n"), {"line 8", "cut short"});
  expect_words(table_error("x,z,y\n1,2,3\n4,-"), {"line 3", "truncated"});
  expect_words(table_error(header + rows + "g,3,oops\n"), {"line 8", "oops"});
}

}  // namespace table_margins_test
