// What becomes of a table's columns and rows.
#include <algorithm>
#include <cstdlib>
#include <random>

#include "expect.hpp"
#include "fit/input/number.hpp"
#include "pipe.hpp"
#include "table_support.hpp"

namespace table_columns_test {

using namespace support;

TEST_CASE("decimals are rounded as strtod rounds them") {
  std::mt19937_64 random(1);
  int wrong = 0;
  for (int i = 0; i < 50'000; ++i) {
    std::string text = std::to_string(random() >> (random() % 64));
    text.insert(random() % (text.size() + 1), 1, '.');
    const double wanted = std::strtod(text.c_str(), nullptr);
    wrong += fit::parse_number(text, '.') == wanted ? 0 : 1;
    text[text.find('.')] = ',';
    wrong += fit::parse_number('-' + text, ',') == -wanted ? 0 : 1;
  }
  CHECK(wrong == 0);
  for (const char* text :
       {"", "-", ".", "--1", "+-1", "1e", "1e999", "inf", "0x1", "1,23", "1 2"}) {
    CHECK_FALSE(fit::parse_number(text, '.'));
  }
}

TEST_CASE("a decimal near halfway between two doubles is rounded correctly") {
  // The first two are ties, and the others differ from one only beyond the 64th bit.
  for (const char* text : {"9007199254740993", "4503599627370497.5", "1.7928277984365385",
                           "8.1656470029332473", "5.1389623041495196"}) {
    CHECK(fit::parse_number(text, '.') == std::strtod(text, nullptr));
  }
}

TEST_CASE("columns are chosen by name, in any case, or by number") {
  const std::string text = "a,B,w,y\n1,2,3,4\n5,6,0,8\n";
  const Design design = design_of(text, {.response = "Y", .weights = "3", .columns = {"b", "1"}});
  expect_names(design.names, {"B", "a"});
  expect_values(design.x, {2, 1, 6, 5});
  expect_values(design.weights, {3, 0});
  expect_names(design_of(text, {.response = "y", .exclude = {"b"}}).names, {"a", "w"});
  expect_words(table_error(text, {.response = "z"}), {"--response \"z\"", "\"a\", \"B\""});
  expect_words(table_error(text, {.response = "y", .columns = {"y"}}), {"twice"});
  expect_words(table_error("w,y\n1,1\n-1,2\n", {.response = "y", .weights = "w"}),
               {"line 3", "negative"});
  expect_words(table_error("y,y\n1,2\n"), {"columns 1 and 2"});
  expect_names(design_of("x,x,y\n1,2,3\n").names, {"x (1)", "x (2)"});
}

TEST_CASE("text columns become indicators that are not collinear") {
  const std::string text = "g,h,y\nb,u,1\na,v,2\nc,u,3\na,u,4\n";
  const Design with = design_of(text);
  expect_names(with.names, {"g=b", "g=c", "h=v"});
  expect_values(with.x, {1, 0, 0, 0, 0, 1, 0, 1, 0, 0, 0, 0});
  expect_names(design_of(text, {.response = "y", .intercept = false}).names,
               {"g=a", "g=b", "g=c", "h=v"});
  expect_names(design_of("g,y\n7,1\n07,2\n", {.response = "y", .categorical = {"g"}}).names,
               {"g=7"});
  expect_names(design_of("g,y\né,1\ne\u0301,2\na,3\n").names, {"g=é"});
  expect_names(design_of("g,y\nb c,1\nb\u00A0c,2\na,3\n").names, {"g=b c"});
  expect_words(design_of("g,y\nBern,1\nbern,2\nBern,3\n").notes, {"\"bern\" (line 3)"});
}

TEST_CASE("a level seen only in rows that count for nothing gets no column") {
  const Design design =
      design_of("g,w,y\na,1,\nb,0,1\nc,1,2\nd,1,3\nd,1,4\n", {.response = "y", .weights = "w"});
  expect_names(design.names, {"g=d"});
  expect_values(design.x, {0, 0, 1, 1});
}

TEST_CASE("among words, NA is a gap unless it is quoted or kept") {
  const std::string text = "g,y\nNA,1\nNone,2\n\"NA\",3\nEU,4\nNA,5\nEU,6\nNone,7\n";
  const Design design = design_of(text);
  expect_names(design.names, {"g=NA", "g=None"});
  expect_values(design.y, {2, 3, 4, 6, 7});
  expect_words(design.notes, {"2 incomplete rows", "--keep-na"});
  expect_values(design_of(text, {.response = "y", .keep_na = true}).x,
                {1, 0, 0, 1, 1, 0, 0, 0, 1, 0, 0, 0, 0, 1});
}

TEST_CASE("None is a category among words and a gap among numbers, however late that shows") {
  const Design design = design_of("g,y\nN/A,1\nNone,2\nnull,3\nEU,4\nN/A,5\n,6\n");
  expect_names(design.names, {"g=N/A", "g=None", "g=null"});
  expect_values(design.y, {1, 2, 3, 4, 5});
  const std::string start = "g,y\n" + repeated("None,1\n", 2000);
  CHECK(design_of(start + "EU,2\n").y.size() == 2001);
  const Design numbers = design_of(start + "7,2\n");
  expect_values(numbers.x, {7});
  expect_words(numbers.notes, {"2000 incomplete rows", "\"g\"", "line 2)"});
}

TEST_CASE("--missing names more gaps, in any column") {
  const Design design = design_of("x,g,y\n-99.0,a,1\n2,NA,2\nlost,a,3\n4,a,4\n5,b,5\n",
                                  {.response = "y", .missing = {"-99", "NA", "lost"}});
  expect_values(design.y, {4, 5});
  expect_words(table_error("x,y\n1,\n,2\n"), {"no row is complete"});
}

TEST_CASE("dates, identifiers and empty columns are left out and cost no rows") {
  const Design design =
      design_of("day,id,e,x,y\n2024-01-01,k1,,1,1\n,k2,,2,2\n2024-01-01,,,3,3\n3/1/24,k4,,4,4\n");
  expect_values(design.x, {1, 2, 3, 4});
  expect_words(design.notes, {"\"day\": it holds dates", "\"id\": it has 3", "\"e\": it has no"});

  std::string late = "g,x,y\n,0,9\n" + repeated("a,0,1\nb,1,2\n", 1000);
  for (int i = 0; i < 99; ++i) late += "k" + std::to_string(i) + ",0,3\n";
  const Design without = design_of(late);
  CHECK(without.y.size() == 2100);
  expect_words(without.notes, {"more than 100", "--absorb"});
  CHECK(design_of(late, {.response = "y", .max_levels = 101}).names.size() == 101);
  expect_words(table_error(late, {.response = "y", .columns = {"g"}}), {"--categorical"});
  expect_words(table_error(late, {.response = "y", .exclude = {"x"}}),
               {"no predictor is left", "more than 100"});
}

TEST_CASE("a stray word among numbers is an error with its line") {
  expect_words(table_error("x,y\noops,1\n2,2\n3,3\n"),
               {"line 2", "\"oops\"", "\"x\"", "--missing"});
  expect_words(table_error("x,y\n1,1\noops,2\n"), {"line 3", "--categorical"});
  expect_words(table_error("x,y\n" + repeated("1,1\n", 2000) + "l,2\n"), {"line 2002"});
  expect_words(table_error("x,y\n" + repeated("lost,1\n", 2000) + "1,2\n2,3\n"), {"line 2:"});
  expect_words(table_error("x,y\n1,1\ninf,2\n"), {"line 3", "finite"});
  expect_words(table_error("x,y\n1 kg,1\n2 kg,2\n1 kg,3\n"), {"line 2", "plain number"});
  expect_words(table_error("x,y\n1,a\n2,b\n"), {"line 2", "\"y\""});
  expect_words(table_error("x,y\n1,1\n\x1b[2J,2\n"), {"\\x1b[2J"});
}

TEST_CASE("blocks streamed from a pipe are the rows read in memory") {
  // More than one chunk of stored rows; the first level in order and a gap come last of all.
  constexpr std::size_t rows = 30'000;
  constexpr std::size_t zeros = 40;
  const std::string padding = repeated(",0", zeros) + '\n';
  std::string text = "y,g,w" + repeated(",z", zeros) + '\n';
  Values x;
  Values y;
  for (std::size_t i = 0; i < rows; ++i) {
    const bool last = i + 1 == rows;
    text += fit::concat(i, ",", last ? "a" : std::string(1, "bc"[i % 2]), ",2", padding);
    y.push_back(static_cast<double>(i));
    x.push_back(!last && i % 2 == 0 ? 1 : 0);
    x.push_back(!last && i % 2 == 1 ? 1 : 0);
    x.resize(x.size() + zeros);
  }
  text += ",d,2" + padding;
  const Design memory = design_of(text, {.response = "y", .weights = "w"});
  const Design streamed =
      read_design(Pipe(text).path(), {.response = "y", .weights = "w", .stream = true}, 777);
  CHECK((memory.x == x && memory.y == y && memory.weights == Values(rows, 2)));
  CHECK((streamed.x == x && streamed.y == y && streamed.weights == memory.weights));
  expect_names(streamed.names, memory.names);
  CHECK(streamed.notes == memory.notes);
}

TEST_CASE("progress rises to the size of the file") {
  const std::string text = "x,y\n" + repeated("1,2\n", 100'000);
  std::vector<std::size_t> steps;
  fit::TextStream stream(Scratch().write(text), "", [&](std::size_t done, std::size_t total) {
    CHECK(total == text.size());
    steps.push_back(done);
  });
  const fit::TableReader reader(stream, {.response = "y"});
  REQUIRE(steps.size() > 1);
  CHECK(std::is_sorted(steps.begin(), steps.end()));
  CHECK(steps.back() == text.size());
}

}  // namespace table_columns_test
