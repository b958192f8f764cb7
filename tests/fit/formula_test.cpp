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
      {"y ~ +a %in% (b + n)", {"a:b:n"}},
      {"y ~ a:b + a:h - 1", {"a:b", "a:h=u", "a:h=v"}},
      {"y ~ a:g + g:h - 1", {"a:g=p", "a:g=q", "a:g=r", "g=p:h=v", "g=q:h=v", "g=r:h=v"}},
      {"y ~ a + relevel(g, 'q') + a:factor(g)", {"a", "g=p", "g=r", "a:g=q", "a:g=r"}},
      {"y ~ h * poly(a, 2)",
       {"h=v", "poly(a,2)1", "poly(a,2)2", "h=v:poly(a,2)1", "h=v:poly(a,2)2"}},
      {"y ~ a | 0", {"a"}},
      {"y ~ h - 1 | 0", {"h=u", "h=v"}},
      {"y ~ . - g - `odd name` | 0 + factor(h)", {"a", "b", "n"}},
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

TEST_CASE("words are compared, and comparisons combined, as in R") {
  const std::pair<const char*, Values> cases[] = {{"g == 'p'", {1, 0, 0, 1}},
                                                  {"\"p\" != g", {0, 1, 1, 0}},
                                                  {"g %in% c('q', 'r')", {0, 1, 1, 0}},
                                                  {"!g %in% 'q'", {1, 0, 1, 1}},
                                                  {"n %in% c(-1, 5:10)", {0, 1, 1, 0}},
                                                  {"n == '4'", {1, 0, 0, 1}},
                                                  {"a > 3 | g == 'p' & b > 5", {0, 0, 0, 1}},
                                                  {"!a > 2 & h == 'v'", {0, 1, 0, 0}},
                                                  {"(g == 'p') * a", {1, 0, 0, 4}},
                                                  {"(a > 2) == TRUE", {0, 0, 1, 1}},
                                                  {"cos(pi * a)", {-1, 1, -1, 1}}};
  for (const auto& [text, values] : cases) {
    INFO(text);
    expect_values(design(fit::concat("y ~ I(", text, ")")).x, values);
  }
  expect_names(design("y ~ g + I(g == 'p'):a").names,
               {"g=q", "g=r", "I(g=='p')=FALSE:a", "I(g=='p')=TRUE:a"});
  expect_values(design_of("pi,y\n1,2\n2,5\n", {.formula = "y ~ I(2 * pi)"}).x, {2, 4});
  expect_words(error("y ~ I(g == 'z')"), {"\"z\" is not a level of column \"g\""});
  expect_words(error("y ~ I(g > 'p')"), {"==, != or %in%"});
  expect_words(error("y ~ I(1 < a < 3)"), {"join two with &"});
  expect_words(error("y ~ (g == 'p')"), {"within I()"});
}

TEST_CASE("TRUE and FALSE count as 1 and 0 in a response and in arithmetic") {
  for (const char* text : {"x,y\n1,TRUE\n2,FALSE\n3,NA\n4,TRUE\n",
                           "x,y\n1,True\n2,False\n3,\n4,True\n", "x,y\n1,T\n2,F\n3,NA\n4,T\n"}) {
    INFO(text);
    expect_values(design_of(text).y, {1, 0, 1});
    expect_values(design_of(text, {.formula = "y ~ x"}).y, {1, 0, 1});
    expect_values(design_of(text, {.formula = "x ~ I(x * y)"}).x, {1, 0, 4});
    expect_names(design_of(text, {.formula = "x ~ y + I(!y)"}).names, {"y=TRUE", "I(!y)=TRUE"});
  }
  expect_words(table_error("x,y\n1,TRUE\n2,FALSE\n3,7\n"), {"line 4", "neither TRUE nor FALSE"});
  expect_words(table_error("x,y\n1,0.2\n2,T\n3,1\n"), {"line 3", "not a number"});
}

TEST_CASE("i() always leaves out its reference levels") {
  const std::pair<const char*, Names> cases[] = {
      {"y ~ i(n, ref = 6):a", {"n=4:a", "n=10:a"}},
      {"y ~ i(n, a, ref = 6) + b", {"n=4:a", "n=10:a", "b"}},
      {"y ~ i(n, var = log(a), 6.0)", {"n=4:log(a)", "n=10:log(a)"}},
      {"y ~ i(n, ref = 6) - 1", {"n=4", "n=10"}},
      {"y ~ i(n, 6) + h - 1", {"n=4", "n=10", "h=u", "h=v"}},
      {"y ~ i(n, a, ref = c(4, 10))", {"n=6:a"}},
      {"y ~ i(n, a, ref = TRUE)", {"n=6:a", "n=10:a"}},
      {"y ~ i(n, keep = 5:10, ref = 6)", {"n=10"}},
      {"y ~ i(n, ref = 4):a + i(n, ref = 6):b", {"n=6:a", "n=10:a", "n=4:b", "n=10:b"}},
      {"y ~ i(n, a, ref = 4) + a:h", {"n=6:a", "n=10:a", "a:h=u", "a:h=v"}},
      {"y ~ i(h, i.n, ref = 'u', ref2 = 4)", {"h=v:n=6", "h=v:n=10"}},
      {"y ~ i(n, h, ref = 4:6)", {"n=10:h=u", "n=10:h=v"}},
      {"y ~ i(n, ref = 4):I(a > 2)", {"n=6:I(a>2)", "n=10:I(a>2)"}},
      {"y ~ i(n)", {"n=6", "n=10"}},
      {"y ~ i(n) + i(h) - 1", {"n=4", "n=6", "n=10", "h=v"}},
      {"y ~ i(n, ref = 4) + i(g) + h - 1", {"n=6", "n=10", "g=q", "g=r", "h=u", "h=v"}},
      {"y ~ i(h, a)", {"h=u:a", "h=v:a"}},
      {"y ~ a + i(h, a)", {"a", "h=v:a"}},
      {"y ~ i(h, factor(`odd name`))", {"h=v:odd name=0", "h=u:odd name=1", "h=v:odd name=1"}}};
  for (const auto& [formula, names] : cases) {
    INFO(formula);
    expect_names(design(formula).names, names);
  }
  expect_values(design("y ~ i(n, a, ref = 6)").x, {1, 0, 0, 2, 0, 0, 4, 0});
  expect_names(
      design_of("t,y\n-1.0,1\n0.0,2\n1.0,4\n", {.formula = "y ~ i(t, ref = -1) - 1"}).names,
      {"t=0.0", "t=1.0"});
  expect_words(design("y ~ i(n, ref = c(4, 99))").notes, {"\"99\" is not a level", "out \"4\""});
  expect_words(error("y ~ i(n, ref = 5)"), {"\"5\" is not a level"});
  expect_words(error("y ~ i(n, ref = 4:10)"), {"every level"});
  expect_words(error("y ~ i(n, drop = 4)"), {"\"drop\" is not supported", "ref for levels"});
  expect_words(error("y ~ i(n, bin = 4:6)"), {"\"bin\" is not supported"});
  expect_words(error("y ~ i(n, ref = 4, ref = 6)"), {"given twice"});
  expect_words(error("y ~ i(g, ref = '@p')"), {"patterns"});
  expect_words(error("y ~ i(n - 4, ref = 0)"), {"computed value"});
  expect_words(error("y ~ i(n, a, ref2 = 1)"), {"i.NAME"});
  expect_words(error("y ~ i(n, h, ref = TRUE)"), {"name the level"});
}

TEST_CASE("relevel() counts the levels if it is given a number, as in R") {
  const std::string codes = "k,y\n0,1\n1,2\n2,4\n";
  const Design counted = design_of(codes, {.formula = "y ~ relevel(factor(k), ref = 2)"});
  expect_names(counted.names, {"k=0", "k=2"});
  expect_words(counted.notes, {"means \"1\"", "ref = '2'"});
  for (const char* formula : {"y ~ relevel(factor(k), ref = '2')", "y ~ factor(k, ref = 2)"})
    expect_names(design_of(codes, {.formula = formula}).names, {"k=0", "k=1"});
}

TEST_CASE("poly() is orthonormal whatever the offset and the unit of its column") {
  // On four equally spaced points, the polynomials are these, each divided by its length.
  const double wanted[4][3] = {{-3, 1, -1}, {-1, -1, 3}, {1, -1, -3}, {3, 1, 1}};
  const double lengths[] = {std::sqrt(20.0), 2, std::sqrt(20.0)};
  for (const char* value : {"a", "a + 1e12", "a * 1e200"}) {
    const Values x = design(fit::concat("y ~ poly(", value, ", degree = 3)")).x;
    REQUIRE(x.size() == 12);
    for (std::size_t k = 0; k < x.size(); ++k)
      CHECK(std::abs(x[k] - wanted[k / 3][k % 3] / lengths[k % 3]) < 1e-14);
  }
  expect_values(design("y ~ poly(a, 2, raw = T)").x, {1, 1, 2, 4, 3, 9, 4, 16});
  expect_words(error("y ~ poly(n, 3)"), {"needs 4 different values, but has 3"});
  expect_words(error("y ~ poly(a, 0)"), {"expected a degree"});
  expect_words(error("y ~ poly(a, b, degree = 2)"), {"several columns"});
  expect_words(error("y ~ poly(a * 1e200, 2, raw = TRUE)"), {"not a finite number"});
}

TEST_CASE("a model that the program lacks is refused by its name") {
  const std::pair<const char*, const char*> cases[] = {
      {"y ~ a | b ~ n", "instrumental variables"},
      {"y ~ a | g | b ~ n", "instrumental variables"},
      {"y ~ a | g | (b ~ n) | h", "instrumental variables"},
      {"y ~ a + [b ~ n]", "instrumental variables"},
      {"y ~ a | b | n", "instrumental variables"},
      {"y ~ a + (1 | g)", "random effects"},
      {"y ~ a + (0 + a || g/h)", "random effects"},
      {"y ~ (log(a) | g)", "random effects"},
      {"y ~ a | g[n]", "varying slopes"},
      {"y ~ a | h + g^h[[n, b]]", "varying slopes"},
      {"y ~ a + g[n]", "varying slopes"},
      {"y ~ a | g:h", "a^b"},
      {"y ~ splines::ns(a, 2)", "package"},
      {"y ~ bs(a, df = 3)", "splines"},
      {"y ~ l(a, 1) | g", "lags"},
      {"y ~ sw(a, b)", "several models"},
      {"c(y, b) ~ a", "several responses"},
      {"cbind(y, b) ~ a", "one response"},
      {"y ~ sunab(n, a) | g", "Sun and Abraham"},
      {"y ~ I(a - mean(a))", "whole column"},
      {"y ~ factor(n, levels = c(6, 4))", "relevel"},
      {"y ~ C(g, sum)", "contrasts"},
      {"y ~ log(a, 2)", "one argument"},
      {"y ~ d$a", "$"},
      {"~ a", "response is missing"}};
  for (const auto& [formula, cause] : cases) {
    INFO(formula);
    const std::string message = error(formula);
    expect_words(message.substr(0, message.find('\n')), {cause});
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
  expect_words(error("y ~ cube(a, 2)"), {"no function \"cube\"", "\n      ^"});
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
