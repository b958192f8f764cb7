// Fits with --family, against closed forms and the figures of R's glm, sandwich and fixest.
#include <cmath>
#include <sstream>

#include "fit/input/error.hpp"
#include "npy_support.hpp"
#include "program_support.hpp"

namespace program_family_test {

using namespace support;

/// The two groups have 6 events in 3 years, and 12 in 2.
const std::string claims = "x,years,y\n0,1,1\n0,2,5\n1,0.5,4\n1,1.5,8\n";
const std::string fit_claims = "fit t.csv --family poisson --formula 'y ~ x + offset(log(years))' ";

/// The odds are 1 to 2 in one group, and 3 to 1 in the other.
const std::string answers = "x,y\n0,no\n0,yes\n0,no\n1,yes\n1,yes\n1,no\n1,yes\n";
const Values log_odds{std::log(0.5), std::log(6.0)};

// formulas/families.R made the figures.
TEST_CASE("each family gives the coefficients, errors, means and deviances of R and fixest") {
  std::istringstream pinned(content_of(formula_path("families.tsv")));
  std::string text;
  std::getline(pinned, text);
  int models = 0;
  for (; std::getline(pinned, text); ++models) {
    std::istringstream fields(text);
    std::string flags;
    std::getline(fields, flags, '\t');
    INFO(flags);
    const Run run = run_in(
        {}, fit::concat("fit --json ", shell_word(formula_path("families.csv")), " --predict ",
                        shell_word(formula_path("new_rows.csv")), " --family ", flags));
    for (const char* name : {"coefficients", "standard_errors", "predictions"}) {
      INFO(name);
      expect_close(run.numbers(name), take_numbers(fields), 1e-7);
    }
    expect_close({run.number("deviance"), run.number("null_deviance"), run.number("dispersion"),
                  run.number("rows_used")},
                 take_numbers(fields), 1e-7);
  }
  CHECK(models == 13);
}

TEST_CASE("an offset enters the means of fitted and of new rows") {
  const Scratch folder;
  static_cast<void>(folder.write(claims, "t.csv"));
  static_cast<void>(folder.write("years,x\n10,0\n0,1\n2,1\n", "n.csv"));
  const Run run = run_in(folder, fit_claims + "--json --predict n.csv --fitted f.csv --plot p.svg");
  expect_close(run.numbers("coefficients"), {std::log(2.0), std::log(3.0)}, 1e-9);
  expect_close(run.numbers("standard_errors"), {std::sqrt(1.0 / 6), 0.5}, 1e-8);
  expect_close(run.numbers("predictions"), {20, NAN, 12}, 1e-9);
  std::istringstream rows(run_in(folder, "tail -n +2 f.csv | tr ',\\n' '  '").out);
  expect_close(take_numbers(rows), {1, 1, 2, -1, 2, 5, 4, 1, 3, 4, 3, 1, 4, 8, 9, -1}, 1e-8);
  expect_words(content_of(folder.path("p.svg")), {"Pearson residual", "Residuals of 4 rows"});
  expect_failure(run_in(folder, "printf 'x\\n1\\n' | " + fit_claims + "--predict /dev/stdin"), 1,
                 "\"years\" is not a column");
}

TEST_CASE("the report has z values where the dispersion is known, and t values where it is not") {
  const std::string logistic = "fit t.csv --response y --family binomial";
  expect_words(run_on(answers, logistic).out,
               {"z_value", "binomial, logit link", "deviance       8.317766167 on 5 degrees",
                "null deviance  9.560713466", "dispersion     1 (assumed",
                "Wald test      chi-squared 1.13308 on 1 ",
                "\"no\" in column \"y\" counts as 0, and \"yes\" as 1"});
  const Run json = run_on(answers, logistic + " --json");
  expect_close(json.numbers("coefficients"), log_odds, 1e-9);
  const double error = std::sqrt(1 + 1.0 / 2 + 1.0 / 3 + 1);
  expect_close({json.numbers("p_values")[1]}, {std::erfc(log_odds[1] / error / std::sqrt(2.0))},
               1e-8);
  expect_words(json.out, {"\"test_degrees_of_freedom\": null", "\"normal_tests\": true",
                          "\"family\": \"binomial\"", "\"success_label\": \"yes\""});
  expect_words(run_on(claims, "fit t.csv --formula 'y ~ x' --family Gamma").out,
               {"t_value", "gamma, log link", "F test"});
  expect_words(run_on("y\n0\n1\n20\n", "fit t.csv --formula 'y ~ 1' --family poisson").out,
               {"18.1 times the variance", "--robust"});
}

TEST_CASE("the gaussian family is the linear model") {
  expect_same_model(run_on(claims, "fit t.csv --json --response y --family gaussian --stream"),
                    run_on(claims, "fit t.csv --json --response y"), 1e-12);
  expect_failure(run_on(answers, "fit t.csv --response y"), 1, "needs --family binomial");
}

TEST_CASE("matrices and files for libsvm are fitted like a table") {
  const Scratch folder;
  const auto add = [&](const char* name, const std::string& content) {
    static_cast<void>(folder.write(content, name));
  };
  add("x.npy", npy_header("<f8", "7,") + packed<double>({0, 0, 0, 1, 1, 1, 1}));
  add("y.npy", npy_header("<f8", "7,") + packed<double>({0, 1, 0, 1, 1, 0, 1}));
  add("x.mtx", "%%MatrixMarket matrix coordinate pattern general\n7 1 4\n4 1\n5 1\n6 1\n7 1\n");
  add("t.svm", "# classes\n-1\n+1\n-1\n+1 1:1\n+1 1:1\n-1 1:1\n+1 1:1\n");
  for (const std::string files :
       {"x.npy y.npy", "x.mtx y.npy --regression", "t.svm --response 1"}) {
    INFO(files);
    expect_close(run_in(folder, "fit --json --family binomial " + files).numbers("coefficients"),
                 log_odds, 1e-9);
  }
  expect_failure(run_in(folder, "fit x.npy y.npy --family gamma"), 1,
                 "y.npy, row 1: the response is 0");
  expect_failure(run_in(folder, "fit t.svm --response 1 --family poisson"), 1,
                 "t.svm, line 2: the response is -1");
}

TEST_CASE("a response outside the family's range is an error that names its line and column") {
  const std::string table = "x,w,y\n1,1,1\n,1,-5\n\n2,1,0\n3,1,2\n4,0,-1\n5,1,1\n";
  const std::pair<const char*, const char*> cases[] = {
      {"gamma --formula 'y ~ x'", "t.csv, line 5: the response in column \"y\" is 0"},
      {"binomial --formula 'y ~ x'", "t.csv, line 6: the response in column \"y\" is 2"},
      {"poisson --response y --weights w", "t.csv, line 7: the response in column \"y\" is -1"},
      {"poisson --formula 'y - 1 ~ x'", "t.csv, line 5: the response \"y-1\" is -1"}};
  for (const auto& [flags, words] : cases)
    expect_failure(run_on(table, fit::concat("fit t.csv --family ", flags)), 1, words);
}

TEST_CASE("separation names its terms and a row, and nothing is printed or saved") {
  const std::string table = "x,g,y\n1,a,1\n2,a,0\n,a,1\n3,a,1\n1,b,0\n2,b,1\n3,b,0\n1,c,0\n2,c,0\n";
  for (const std::string family : {"binomial", "poisson"}) {
    const std::string command = "fit t.csv --response y --json --output o.csv --family " + family;
    const Run run = run_on(table, command + "; status=$?; ls | grep o.csv; exit $status");
    expect_failure(run, 1, "separation by \"g=c\":");
    expect_words(run.err, {"2 rows", "t.csv, line 9"});
  }
  expect_failure(
      run_on("x,y\n1,no\n2,no\n3,yes\n4,yes\n", "fit t.csv --response y --family binomial"), 1,
      "separation by \"x\", \"(intercept)\"");
}

TEST_CASE("a response that is always no is refused, with a ridge too") {
  for (const std::string ridge : {"0", "1"}) {
    expect_failure(run_on("x,y\n1,no\n2,no\n4,no\n",
                          "fit t.csv --response y --family binomial --ridge " + ridge),
                   1, "the same in every row");
  }
}

TEST_CASE("a ridge gives separated data a solution") {
  // By symmetry the intercept is 0. The slope b has 2·ridge·b = 4/(1 + exp(b)), so it is log 3.
  const Run run =
      run_on("x,y\n-1,no\n1,yes\n",
             "fit t.csv --response y --family binomial --json --ridge 0.45511961331341866");
  expect_close(run.numbers("coefficients"), {0, std::log(3.0)}, 1e-8);
  expect_words(run.out, {"\"standard_errors\": null", "--ridge biases"});
}

TEST_CASE("rows that absorbed effects make useless are counted by their cause") {
  const std::string table =
      "x,g,w,y\n0,a,1,1\n1,a,1,2\n0,b,1,3\n1,b,1,10\n0,c,1,0\n1,c,1,0\n1,d,1,4\n1,a,0,9\n";
  const std::string command = "fit t.csv --formula 'y ~ x | g' --weights w --json --family ";
  const Run run = run_on(table, command + "poisson");
  expect_close(run.numbers("coefficients"), {std::log(3.0)}, 1e-8);
  expect_close({run.number("rows_used"), run.number("rows_left_out"),
                run.number("perfectly_fitted"), run.number("absorbed")},
               {4, 4, 2, 2});
  expect_words(run.out, {"1 row of weight 0", "1 row that an absorbed level has no other of",
                         "2 rows that the absorbed effects alone predict perfectly"});
  expect_failure(run_on("x,g,w,y\n1,a,1,0\n2,a,1,0\n3,b,1,1\n5,b,1,1\n", command + "binomial"), 1,
                 "all 0 or all 1");
}

TEST_CASE("flags that a family cannot take are refused with the reason") {
  const std::pair<const char*, const char*> cases[] = {
      {"--family poisson --stream", "reads all the rows again"},
      {"--family poisson --ridge auto", "give the ridge as a number"},
      {"--family gamma --nonnegative", "only a linear model takes bounds"},
      {"--family binomial --epsilon 0.1", "not a deviance"},
      {"--family probit", "gaussian, binomial, poisson or gamma"},
      {"--offset years", "offsets need --family"}};
  for (const auto& [flags, reason] : cases)
    expect_failure(run_on(claims, fit::concat("fit t.csv --response y ", flags)), 2, reason);
  expect_failure(run_on(claims, "fit t.csv --family gaussian --formula 'y ~ x + offset(years)'"), 2,
                 "offsets need --family");
}

TEST_CASE("each family gives the values of R and fixest for the public tables", "[data]") {
  // The last coefficient, its standard error, and the deviance.
  const auto expect = [](const std::string& name, const std::string& flags, const Values& wanted) {
    INFO(name << " " << flags);
    const Run run = run_on_data(name, flags);
    expect_close({run.numbers("coefficients").back(), run.numbers("standard_errors").back(),
                  run.number("deviance")},
                 wanted, 1e-7);
  };
  expect("randhie.csv", "--family poisson --response mdvis",
         {0.2061151184401, 0.02627928271762, 83934.23786047});
  expect("winequality-white.csv", "--family binomial --formula 'quality > 6 ~ .'",
         {0.1423452326873, 0.1138847888889, 4143.223281955});
  expect("housing.csv",
         "--family gamma --formula 'median_house_value ~ median_income + total_bedrooms + "
         "ocean_proximity'",
         {0.05765034605784, 0.008630855903556, 2603.372504527});
  expect("hour.csv",
         "--family poisson --cluster dteday --formula 'casual ~ temp + hum + factor(weathersit) | "
         "dteday + hr'",
         {-0.5584259797076, 0.3311201746967, 83225.3174812});
}

}  // namespace program_family_test
