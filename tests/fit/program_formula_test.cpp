// Fits by formula, against the figures of R's lm and fixest's feols. formulas/compare.R made them.
#include <sstream>

#include "fit/input/error.hpp"
#include "program_support.hpp"

namespace program_formula_test {

using namespace support;

TEST_CASE("formulas give the coefficients, errors and predictions of R and fixest") {
  std::istringstream pinned(content_of(formula_path("pinned.tsv")));
  std::string text;
  std::getline(pinned, text);
  int formulas = 0;
  for (; std::getline(pinned, text); ++formulas) {
    std::istringstream fields(text);
    std::string formula;
    std::getline(fields, formula, '\t');
    const Values coefficients = take_numbers(fields);
    const Values errors = take_numbers(fields);
    const Values predictions = take_numbers(fields);
    for (const std::string flag : {"", " --stream"}) {
      if (!flag.empty() && formula.find("| f") != std::string::npos) continue;
      INFO(formula << flag);
      const Run run =
          run_in({}, fit::concat("fit --json ", shell_word(formula_path("table.csv")),
                                 " --predict ", shell_word(formula_path("new_rows.csv")),
                                 " --formula ", shell_word(formula), flag));
      expect_close(run.numbers("coefficients"), coefficients, 1e-8);
      expect_close(run.numbers("standard_errors"), errors, 1e-8);
      expect_close(run.numbers("predictions"), predictions, 1e-8);
    }
  }
  CHECK(formulas == 35);
}

TEST_CASE("an event study is relative to its reference period") {
  for (const char* term : {"i(month, ref = 2):treated", "i(month, treated, ref = 2)",
                           "treated:i(month, ref = '2')", "i(month, treated > 0, 2)"}) {
    INFO(term);
    const Run run = run_on(content_of(formula_path("event_study.csv")),
                           "fit t.csv --json --formula " +
                               shell_word(fit::concat("y ~ x + ", term, " | shop + month")));
    expect_close(run.numbers("coefficients"),
                 {0.8796133225, -0.5641015029, 1.391937595, 1.60858303}, 1e-9);
    expect_close(run.numbers("standard_errors"), {0.0976526, 0.387689, 0.389009, 0.387967}, 1e-5);
  }
}

TEST_CASE("polynomials within many levels are the same in sparse rows as in a stream") {
  std::string table = "x,g,y\n";
  for (std::size_t i = 0; i < 240; ++i)
    table += fit::concat(i * i % 97, ",g", i % 30, ",", i * 7 % 13, "\n");
  for (const std::string formula : {"y ~ g / poly(x, 2)", "y ~ poly(x, 2) * g"}) {
    const std::string command = "fit t.csv --json --formula " + shell_word(formula);
    expect_same_model(run_on(table, command), run_on(table, command + " --stream"), 1e-8);
  }
}

TEST_CASE("a comparison with a word predicts for a level that the fit has not seen") {
  const Run run = run_on("g,y\na,1\na,3\nb,6\nc,8\n",
                         "printf 'g,k\\nz,1\\na,2\\n,3\\n' >n.csv; "
                         "fit t.csv --json --predict n.csv --formula \"y ~ I(g == 'a')\"");
  expect_close(run.numbers("predictions"), {7, 2, NAN});
}

TEST_CASE("a response of TRUE and FALSE gives the linear probability model") {
  for (const std::string flags : {"--response y", "--formula 'y ~ x' --stream"}) {
    const Run run = run_on("x,y\n0,FALSE\n1,TRUE\n2,FALSE\n3,TRUE\n", "fit t.csv --json " + flags);
    expect_close(run.numbers("coefficients"), {0.2, 0.2});
    expect_words(run.out, {"counts as 1"});
  }
}

TEST_CASE("when no row is left, the message names the column that is the cause") {
  const std::string table =
      "id,g,h,x,w,gap,y\n1,a,p,1,0,,2\n2,a,q,2,0,,3\n3,b,q,4,0,,5\n4,b,r,5,0,7,9\n";
  const std::pair<const char*, const char*> cases[] = {
      {"'y ~ x | g + id'", "no row is left: \"id\" has 4 of the 4 rows alone"},
      {"'y ~ x | g^h'", "no row is left: \"g^h\" has 4 of the 4 rows alone"},
      {"'y ~ x | g + h'", "no row is left: \"h\" has 2 of the 4 rows alone"},
      {"'y ~ x' --weights w", "every weight is zero in column \"w\""},
      {"'y ~ x' --weights w --stream", "every weight is zero in column \"w\""},
      {"'y ~ gap + log(5 - x)'", "\"gap\" has no value in 3 rows"},
      {"'y ~ gap + log(5 - x)'", "1 row where log(5-x) is not a finite number"}};
  for (const auto& [flags, cause] : cases) {
    INFO(flags);
    expect_failure(run_on(table, fit::concat("fit t.csv --formula ", flags)), 1, cause);
  }
}

}  // namespace program_formula_test
