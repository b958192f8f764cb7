// Cells that are more than plain numbers: money, percentages, marks for no value, and dates.
#include "expect.hpp"
#include "table_support.hpp"

namespace table_values_test {

using namespace support;

std::string table_of(const Names& cells) {
  std::string text = "x;y\n";
  for (const std::string& cell : cells) text += cell + ";1\n";
  return text;
}

Values values_of(const Names& cells) {
  return design_of(table_of(cells), {.response = "y", .columns = {"x"}}).x;
}

std::string error_of(const Names& cells) {
  return table_error(table_of(cells), {.response = "y", .columns = {"x"}});
}

TEST_CASE("money is read with its signs, brackets and dashes") {
  for (const Names& cells : {Names{"$1,200.50", "-$3.00", "$0"},
                             {"$1,200.50 ", "($3.00)", " $-   "},
                             {"US$ 1200.5", "US$ (3)", "-"},
                             {"R$ 1.200,50", "R$ -3,00", "R$ -"},
                             {"1 200,50 €", "\u22123,00\u00A0€", "- €"},
                             {"EUR 1200.50", "-3 EUR", "0"},
                             {"1200.5", "(3)", "\u2013"},
                             {"1200.5%", "-3 %", "0"}}) {
    INFO(cells[0]);
    expect_values(values_of(cells), {1200.5, -3, 0});
  }
  expect_words(design_of(table_of({"$1", "($2)", "-"})).notes, {"is in $", "brackets", "dash"});
  expect_names(design_of(table_of({"PLN3", "PLN4", "PLN3"})).names, {"x=PLN4"});
}

TEST_CASE("units that differ, and a dash that could mean two things, are errors") {
  expect_words(error_of({"$1", "€2"}), {"line 3", "unit", "\"$\""});
  expect_words(error_of({"5%", "0.05"}), {"line 3", "unit"});
  expect_words(error_of({"0.05", "5%"}), {"line 3", "none"});
  expect_words(error_of({"$1", "$2", "(-$3)"}), {"line 4"});
  expect_words(table_error("x,y\n€1.200,1\n€950,2\n"), {"line 2", "--decimal"});
  const std::string dash = table_of({"1", "-", "2"});
  expect_words(table_error(dash), {"line 3", "--missing=-", "--zero=-"});
  expect_values(design_of(dash, {.response = "y", .missing = {"-"}}).x, {1, 2});
  expect_values(design_of(dash, {.response = "y", .zero = {"-"}}).x, {1, 0, 2});
}

TEST_CASE("the usual marks are no value, and a number that underflows is 0") {
  expect_values(values_of({"1", "..", "...", "***", "#NULL!", "#DIV/0!", ":", "1e-999"}), {1, 0});
}

TEST_CASE("labels that are numbers have their gaps, and 1.0 is 1") {
  const Design design = design_of(table_of({"1", "2", ".", "2.0", "NaN", "1.10", "1.1"}),
                                  {.response = "y", .categorical = {"x"}});
  expect_names(design.names, {"x=1.1", "x=1.10", "x=2"});
  CHECK(design.y.size() == 5);
}

TEST_CASE("a likely code for no value, and a column of rounding errors, get a note") {
  expect_words(design_of(table_of({"1", "-999", "2", "-999"})).notes,
               {"-999 in 2 rows", "--missing=-999"});
  expect_words(design_of(table_of({"1", "9999", "2"})).notes, {"--missing=9999"});
  CHECK(design_of(table_of({"-700", "-999", "2"})).notes.empty());
  CHECK(design_of(table_of({"1", "999", "700"})).notes.empty());
  expect_words(design_of("x,z,y\n1,2e-16,3\n2,-1e-16,5\n").notes, {"\"z\"", "rounding error"});
  CHECK(design_of("x,z,y\n1,2e-9,3\n2,-1e-9,5\n").notes.empty());
}

TEST_CASE("a date that is named as a predictor counts days") {
  // 2024 is a leap year.
  for (const Names& cells :
       {Names{"2024-03-01", "2024-02-28", "2025-02-28 12:00"},
        {"01.03.2024", "28.02.2024", "28.02.2025 12:00:00"},
        {"1/3/2024", "28/2/2024", "28/2/2025 12:00 PM"},
        {"3/1/2024", "2/28/2024", "2/28/2025 12:00"},
        {"1 Mar 2024", "28FEB2024", "February 28, 2025 12:00"},
        {"2024-03-01T00:00Z", "2024-02-27T23:00-01:00", "2025-02-28T17:30+0530"}}) {
    INFO(cells[0]);
    expect_values(values_of(cells), {2, 0, 366.5});
  }
  const Names open{"01/02/2024", "01/03/2024"};
  expect_words(error_of(open), {"line 2", "--date-order"});
  expect_values(
      design_of(table_of(open),
                {.response = "y", .columns = {"x"}, .date_order = fit::DateOrder::day_first})
          .x,
      {0, 29});
  expect_words(error_of({"2023-02-28", "2023-02-29"}), {"line 3", "calendar"});
  expect_words(error_of({"2023-02-28", "2023-03-01", "45000"}), {"line 4"});
  expect_words(table_error(table_of(open)), {"no predictor is left", "--columns"});
}

}  // namespace table_values_test
