// What a table gives a generalised linear model: a response of labels, offsets, and each row's
// line.
#include <cmath>
#include <tuple>

#include "expect.hpp"
#include "table_support.hpp"

namespace outcome_test {

using namespace support;

/// A table with these responses, of which the first is on line 2.
std::string table_of(const Names& labels) {
  std::string table = "x,y\n";
  for (std::size_t i = 0; i < labels.size(); ++i) table += fit::concat(i * i, ",", labels[i], "\n");
  return table;
}

const fit::TableOptions by_flag{.response = "y", .binary_response = true};

fit::TableOptions by_formula(const std::string& formula) {
  return {.formula = formula, .binary_response = true};
}

TEST_CASE("yes counts as 1, and of two other labels the second in R's order") {
  const Names cases[] = {{"yes", "no", "no", "yes"},
                         {"Yes", "no", "NO", "yes"},
                         {"Y", "n", "N", "y"},
                         {"true", "False", "FALSE", "TRUE"},
                         {"t", "F", "f", "T"},
                         {"yes", "n", "0", "Y"},
                         {"dead", "alive", "alive", "dead"},
                         {"M", "F", "F", "M"},
                         {"T", "N", "N", "T"},
                         {"some", "none", "none", "some"},
                         {">50K", "<=50K", "<=50K", ">50K"}};
  for (const Names& labels : cases) {
    INFO(labels[0] << " and " << labels[1]);
    for (const fit::TableOptions& options : {by_flag, by_formula("y ~ .")}) {
      const Design found = design_of(table_of(labels), options);
      expect_names(found.names, {"x"});
      expect_values(found.y, {1, 0, 0, 1});
      expect_words(found.notes,
                   {fit::concat('"' + labels[0], "\" in column \"y\" counts as 1").c_str()});
    }
  }
}

TEST_CASE("a response of labels may have gaps, and a table may have no numbers") {
  const Design found = design_of("g,y\na,no\nb,yes\na,\nb,NA\na,yes\nb,no\n", by_flag);
  expect_values(found.y, {0, 1, 1, 0});
  expect_values(found.x, {0, 1, 0, 1});
  expect_words(found.notes, {"2 incomplete rows", "counts as 0, and \"yes\" as 1"});
}

TEST_CASE("codes are labels on request, and a baseline counts as 0") {
  const std::string codes = table_of({"10", "9", "9", "10"});
  expect_values(design_of(codes, by_flag).y, {10, 9, 9, 10});
  expect_values(design_of(codes, by_formula("factor(y) ~ x")).y, {1, 0, 0, 1});
  expect_values(design_of(codes, by_formula("relevel(y, ref = '10') ~ x")).y, {0, 1, 1, 0});
  for (fit::TableOptions options : {by_flag, by_formula("y ~ x")}) {
    options.baselines = {"y=yes"};
    expect_values(design_of(table_of({"yes", "no", "Yes"}), options).y, {0, 1, 0});
    expect_words(table_error(codes, options), {"no levels"});
    options.baselines.clear();
    options.categorical = {"y"};
    expect_values(design_of(codes, options).y, {1, 0, 0, 1});
  }
  expect_words(table_error(codes, {.formula = "factor(y) ~ x"}), {"--family binomial"});
}

TEST_CASE("a third label is an error that names it and its line") {
  const std::pair<Names, const char*> cases[] = {
      {{"yes", "no", "maybe", "no"}, "line 4: \"maybe\" in column \"y\" is a third label"},
      {{"maybe", "maybe", "yes", "no"}, "line 2: \"maybe\""},
      {{"T", "F", "T", "N"}, "line 5: \"N\""},
      {{"cat", "Dog", "dog", "cat", "dog"}, "line 3: \"Dog\""},
      {{"a", "b", "c", "d"}, "line 4: \"c\""},
      {{"0", "1", "1", "maybe"}, "line 5: \"maybe\""},
      {{"dead", "dead"}, "only the label \"dead\""}};
  for (const auto& [labels, words] : cases)
    expect_words(table_error(table_of(labels), by_flag), {words});
  Names many(300, "no");
  for (std::size_t i = 1; i < many.size(); i += 2) many[i] = i < 9 ? "yes" : fit::concat("id", i);
  expect_words(table_error(table_of(many), by_flag), {"line 11: \"id9\""});
}

TEST_CASE("offsets are summed, and are neither columns nor part of the response") {
  const Scratch folder;
  const std::string path = folder.write("a,b,y\n1,4,7\n2,0,8\n3,16,9\n4,,6\n");
  const std::tuple<fit::TableOptions, Values, Values> cases[] = {
      {{.response = "y", .offset = "b"}, {7, 8, 9}, {4, 0, 16}},
      {{.formula = "y ~ .", .offset = "b"}, {7, 8, 9}, {4, 0, 16}},
      {{.formula = "y ~ offset(log2(b)) + a"}, {7, 9}, {2, 4}},
      {{.formula = "y ~ a + offset(b) + offset(-a) + offset(b)"}, {7, 8, 9}, {3, -2, 13}}};
  for (const auto& [options, y, offsets] : cases) {
    INFO(options.formula);
    const Design found = read_design(path, options, 2);
    expect_names(found.names, {"a"});
    expect_values(found.y, y);
    expect_values(found.offsets, offsets);
  }
  for (const char* formula : {"y ~ a - offset(b)", "y ~ a:offset(b)", "y ~ offset(b) * a",
                              "y ~ (a + offset(b))", "y ~ 1 | a + offset(b)"}) {
    INFO(formula);
    expect_words(error_from([&] { read_design(path, {.formula = formula}); }),
                 {"an offset is a term of its own"});
  }
}

TEST_CASE("each row knows its line, past comments, blank lines and breaks within quotes") {
  const Scratch folder;
  fit::TextStream stream(
      folder.write("# title\nx,g,y\n1,a,2\n2,b,3\n\n3,\"a\nb\",5\n# note\n4,a,4\n5,b,9\n"), "", {});
  const fit::TableReader table(stream, {.response = "y", .columns = {"x"}});
  REQUIRE(table.rows() == 5);
  const std::size_t lines[] = {3, 4, 6, 9, 10};
  for (std::size_t row = 0; row < table.rows(); ++row) CHECK(table.line_of(row) == lines[row]);
}

}  // namespace outcome_test
