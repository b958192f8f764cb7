// Formulas, against the columns that R's model.matrix makes of them.
#include <cmath>

#include "expect.hpp"
#include "table_support.hpp"

namespace formula_test {

using namespace support;

const std::string table =
    "a,b,g,h,n,odd name,y\n1,2,p,u,4,0,1\n2,8,q,v,10,1,4\n3,4,r,u,6,0,9\n4,1,p,v,4,1,16\n";

Design design(const std::string& formula) { return design_of(table, {.formula = formula}); }
std::string error(const std::string& formula) { return table_error(table, {.formula = formula}); }

TEST_CASE("terms expand and are coded as in R") {
  const std::pair<const char*, Names> cases[] = {
      {"y ~ b + A + b", {"b", "a"}},
      {"y ~ a:b + n", {"n", "a:b"}},
      {"y ~ a * g", {"a", "g=q", "g=r", "a:g=q", "a:g=r"}},
      {"y ~ a:g", {"a:g=p", "a:g=q", "a:g=r"}},
      {"y ~ g / a", {"g=q", "g=r", "g=p:a", "g=q:a", "g=r:a"}},
      {"y ~ g * h", {"g=q", "g=r", "h=v", "g=q:h=v", "g=r:h=v"}},
      {"y ~ g + g:h", {"g=q", "g=r", "g=p:h=v", "g=q:h=v", "g=r:h=v"}},
      {"y ~ 0 + g + h", {"g=p", "g=q", "g=r", "h=v"}},
      {"y ~ h - 1", {"h=u", "h=v"}},
      {"y ~ (a + b + n)^2 - a:n", {"a", "b", "n", "a:b", "b:n"}},
      {"y ~ . - g - `odd name` | h", {"a", "b", "n"}},
      {"y ~ factor(n)", {"n=6", "n=10"}},
      {"y ~ relevel(g, ref = 'q') + i(n, ref = 10)", {"g=p", "g=r", "n=4", "n=6"}},
      {"y ~ log(b) * h + I(a ^ 2)", {"log(b)", "h=v", "I(a^2)", "log(b):h=v"}},
      {"y ~ relevel(factor(n), ref = 6)", {"n=4", "n=10"}},
      {"y ~ I(a > 2) * b", {"I(a>2)=TRUE", "b", "I(a>2)=TRUE:b"}},
      {"y ~ I(a > 2):b", {"I(a>2)=FALSE:b", "I(a>2)=TRUE:b"}},
      {"y ~ g:h | g", {"g=p:h=v", "g=q:h=v", "g=r:h=v"}},
      {"y ~ 1", {}}};
  for (const auto& [formula, names] : cases) {
    INFO(formula);
    expect_names(design(formula).names, names);
  }
  expect_values(design("y ~ 0 + I(a > 2)").x, {1, 0, 1, 0, 0, 1, 0, 1});
  expect_values(design("y ~ a * h").x, {1, 0, 0, 2, 1, 2, 3, 0, 0, 4, 1, 4});
  expect_values(design("y ~ g:h - 1").x,
                {1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 1, 0, 0});
  expect_names(design_of(table, {.response = "y", .columns = {"g"}, .baselines = {"g=r"}}).names,
               {"g=p", "g=q"});
}

TEST_CASE("arithmetic has the precedence of R") {
  expect_values(design("sqrt(y) ~ log2(b)").y, {1, 2, 3, 4});
  expect_values(design("y / a ~ log2(b)").x, {1, 3, 2, 0});
  const std::pair<const char*, double> cases[] = {
      {"-a^2", -16},   {"2^a^.5", 4}, {"a-b-1", 2},    {"a/2/2", 1}, {"2^-b", 0.5}, {"1+a*2", 9},
      {"(1+a)*2", 10}, {"a>b+2", 1},  {"a*1e-1", 0.4}, {"a**2", 16}, {"a*-b", -4}};
  for (const auto& [text, last] : cases) {
    INFO(text);
    CHECK(design(fit::concat("y ~ I(", text, ")")).x.back() == last);
  }
}

TEST_CASE("a row where a function is undefined is left out and reported") {
  const Design found = design("y ~ log(a - 2)");
  expect_values(found.y, {9, 16});
  expect_words(found.notes, {"2 rows where log(a-2) is not a finite number", "row 1"});
  expect_words(error("log(-y) ~ a"), {"no row can be used", "log(-y)"});
}

TEST_CASE("a mistake gets a caret") {
  CHECK(error("y ~ a + + b") == "--formula: expected a column\n  y ~ a + + b\n          ^");
  CHECK(error("y ~ `é` + (b").ends_with("y ~ `é` + (b\n              ^"));
  expect_words(error("y ~ a + c"), {"\"c\" is not a column", "\"odd name\"", "\n          ^"});
  expect_words(error("y ~ poly(a, 2)"), {"no function \"poly\"", "\n      ^"});
  expect_words(error("y ~ a^2"), {"I(x^2)"});
  expect_words(error("y ~ odd name"), {"backticks"});
  expect_words(error("y ~ 2a"), {"backticks"});
  expect_words(error("y ~ `a"), {"never closed"});
  expect_words(error("y + a"), {"expected ~"});
  expect_words(error("1 ~ a"), {"must name a column"});
  expect_words(error("y ~ a | h | g"), {"join effects with +"});
  expect_words(error("y ~ a + y"), {"among the predictors"});
  expect_words(error("y ~ (1 + a):g"), {"outside all brackets"});
  expect_words(error("y ~ I(a > 2024-02-15)"), {"a date cannot"});
  expect_words(table_error(table, {.exclude = {"a"}, .formula = "y ~ a"}), {"--exclude"});
  expect_words(error("y ~ log(g)"), {"line 2", "\"p\"", "not a number"});
  expect_words(error("y ~ factor(g, ref = z)"), {"\"z\" is not a level"});
  expect_words(table_error(table, {.response = "y", .baselines = {"a=1"}}), {"no levels"});
}

TEST_CASE("a formula past a limit is refused") {
  for (const char* opening : {"(", "log(", "I(-", "I(a^"})
    expect_words(error("y ~ " + repeated(opening, 10'000)), {"nested deeper"});
  std::string product = "y ~ a";
  for (int k = 0; k < 20; ++k) product += "*I(a+" + std::to_string(k) + ")";
  expect_words(error(product), {"more than the limit"});
  CHECK(design("y ~ I(a" + repeated("+a", 9999) + ")").x[0] == 10'000);
}

}  // namespace formula_test
