#include <cmath>
#include <filesystem>

#include "program_support.hpp"
#include "support/data.hpp"

namespace program_table_test {

using namespace support;

/// By hand: y = 0.9 + 1.4x leaves residuals 0.1, 0.7, −1.7, 0.9, and Σ(y − ȳ)² is 14.
constexpr const char* line = "x,y\n0,1\n1,3\n2,2\n3,6\n";

TEST_CASE("The program prints a table of coefficients and a summary") {
  const Run run = run_on(line, "fit t.csv --response y");
  CHECK(run.status == 0);
  CHECK(run.err.empty());
  CHECK(
      run.out.starts_with("term         estimate  std_error  t_value  p_value  lower_95  upper_95\n"
                          "(intercept)       0.9    1.21244   0.7423    0.535  -4.31669   6.11669\n"
                          "x                 1.4   0.648074     2.16    0.163  -1.38844   4.18844\n"
                          "\n"
                          "response       y\n"
                          "rows used      4\n"
                          "rank           2 of 2\n"
                          "residual norm  2.049390153\n"
                          "residual s.d.  1.44914 on 2 degrees of freedom\n"
                          "R-squared      0.7, adjusted 0.55\n"
                          "F test         4.66667 on 1 and 2 degrees of freedom, p-value 0.163\n"
                          "method         "));
  expect_words(run.out, {"\ntime           "});
  expect_words(run_on(line, "fit t.csv --response y --no-intercept").out, {"(uncentred"});
  expect_words(run_in({}, "fit --help").out, {"--response", "--stream", "--encoding"});
  CHECK(run_in({}, "fit --version").out.starts_with("sketchls-fit 0."));
}

TEST_CASE("JSON is one object at full precision, whatever the source and the method") {
  for (const char* command :
       {"fit t.csv", "fit - <t.csv", "cat t.csv | fit - --stream", "fit t.csv --method gram",
        "fit t.csv --method sketch --seed 18446744073709551615 --threads 1"}) {
    INFO(command);
    const Run run = run_on(line, std::string(command) + " --response Y --json");
    CHECK(run.out.starts_with("{\"coefficients\": {\"(intercept)\": "));
    CHECK(run.out.find("}\n") == run.out.size() - 2);
    expect_close(run.numbers("coefficients"), {0.9, 1.4}, 1e-14);
    expect_close(run.numbers("standard_errors"), {std::sqrt(1.47), std::sqrt(0.42)}, 1e-14);
    expect_close({run.number("residual_norm"), run.number("r_squared")}, {std::sqrt(4.2), 0.7});
    expect_values({run.number("rank"), run.number("rows_used")}, {2, 4});
  }
}

TEST_CASE("Each flag of the model has its effect, with and without --stream") {
  const std::string table =
      "x,\"a,b\",w,y\n0,5,1,1\n1,1,2,3\n9,4,0,-50\n2,7,1,2\n3,2,1,6\n4,4,1,\n";
  const Run repeated = run_on(std::string(line) + "1,3\n", "fit t.csv --response y --json");
  for (const std::string stream : {"", " --stream"}) {
    const auto run = [&](const std::string& text, const char* flags) {
      return run_on(text, "fit t.csv --response y --json " + (flags + stream));
    };
    const Run weighted = run(table, "--weights w --exclude 'a\\,b'");
    expect_close(weighted.numbers("coefficients"), repeated.numbers("coefficients"));
    expect_values({weighted.number("degrees_of_freedom"), weighted.number("rows_left_out")},
                  {2, 2});
    expect_words(weighted.out, {"left out 1 row of weight 0", "left out 1 incomplete row"});
    expect_close(run(table, "--weights w --columns x --frequency-weights").numbers("t_values"),
                 repeated.numbers("t_values"));
    expect_close(run(line, "--no-intercept").numbers("coefficients"), {25.0 / 14});
    const Run ridge = run(line, "--ridge 2");
    expect_close(ridge.numbers("coefficients"), {1.5, 1});
    expect_close({ridge.number("residual_norm")}, {std::sqrt(5.0)});
    expect_words(ridge.out, {"\"standard_errors\": null", "--ridge biases"});
    CHECK(run(line, "--epsilon 0.01").number("residual_norm") <= 1.01 * std::sqrt(4.2));
    expect_close(run(line, "--exclude x").numbers("coefficients"), {3});
  }
}

TEST_CASE("The flags for the form of a table reach the reader") {
  const Run run = run_on("a\nb\n0:1,000\n1:3,000\n-9:7,000\n2:2,000\n3:6,000\n",
                         "fit t.csv --json --response 2 --skip 2 --no-header --delimiter : "
                         "--decimal , --missing=-9 --encoding latin1");
  expect_close(run.numbers("coefficients"), {0.9, 1.4});
  const std::string groups = "g,y\n7,1\n7,3\n8,5\n8,9\n";
  expect_close(run_on(groups, "fit t.csv --json --response y --categorical g").numbers("g=8"), {5});
}

TEST_CASE("The program names collinear columns") {
  for (const std::string stream : {"", " --stream"}) {
    const Run run =
        run_on("x,twice,y\n0,0,1\n1,2,3\n2,4,2\n3,6,6\n", "fit t.csv --response y --json" + stream);
    expect_close(run.numbers("coefficients"), {0.9, 0.28, 0.56});
    expect_close(run.numbers("standard_errors"), {std::sqrt(1.47), NAN, NAN});
    expect_words(run.out, {R"("collinear": ["x", "twice"])", "\"rank\": 2,"});
  }
}

TEST_CASE("The program points out a level that may be a typing error") {
  std::string table = "town,y\n";
  for (int i = 0; i < 10; ++i) table += "Bern,1\nChur,2\n";
  CHECK(run_on(table, "fit t.csv --response y").out.find("only on line") == std::string::npos);
  expect_words(run_on(table + "Bren,1\n", "fit t.csv --response y").out,
               {"\"Bren\" only on line 22"});
}

TEST_CASE("A column's name stays text, and never hides another") {
  const std::string table =
      "=1+1,(intercept),\x1b[2J,y\n0,1,0,1\n1,0,0,3\n2,0,1,2\n3,0,0,6\n4,0,0,7\n";
  expect_words(run_on(table, "fit t.csv --response y --json --output o.csv; cat o.csv").out,
               {"\"(intercept) (3)\": ", "\"\\u001b[2J\": ", "term,estimate,std_error,t_value\n",
                "\n\"'=1+1\","});
  CHECK(run_on(table, "fit t.csv --response y").out.find('\x1b') == std::string::npos);
}

TEST_CASE("A failed run says why, and leaves the output file as it was") {
  const Scratch folder;
  const std::string table = folder.write(line, "t.csv");
  const std::string old = folder.write("old", "o.csv");
  const auto fails = [&](const std::string& command, int status, const char* words) {
    INFO(command);
    expect_failure(run_in(folder, command), status, words);
    CHECK(content_of(old) == "old");
  };
  const std::string fit = "fit t.csv --output o.csv --response y ";
  fails("fit t.csv", 2, "--response");
  fails("fit", 2, "not 0 files");
  fails("fit A.npy --response 1", 2, "is a matrix");
  fails("fit A.npy b.npy --weights w", 2, "--weights is for one table");
  fails(fit + "--rigde 1", 2, "--rigde");
  fails(fit + "--ridge=-1", 2, "not negative");
  fails(fit + "--epsilon nan", 2, "--epsilon takes a number");
  fails(fit + "--seed=-1", 2, "whole number");
  fails(fit + "--threads 100000", 2, "0 to 1024");
  fails(fit + "--method qr", 2, "automatic, direct, gram or sketch");
  fails(fit + "--weights ''", 2, "--weights is empty");
  fails(fit + "--stream --method sketch", 2, "--stream");
  fails(fit + "--columns z", 1, "\"z\" is not a column");
  fails(fit + "--exclude x --no-intercept", 1, "no predictor");
  fails("fit absent.csv --response y --output o.csv", 1, "absent.csv: No such file");
  fails("(cat t.csv; echo 4,four) | fit - --response y --output o.csv", 1, "line 6");
  fails(
      "printf 'a,b,y\\n1,1,2\\n2,2,3\\n4,4.000000001,4\\n' | fit - --response y --method gram "
      "--output o.csv",
      1, "try without --method");
  fails("printf 'w,y\\n0,1\\n0,2\\n' | fit - --response y --weights w --stream", 1, "every weight");
  fails("fit t.csv --response y --output absent/o.csv", 1, "No such file");
  fails("fit t.csv --response y --output ./t.csv", 1, "would overwrite the input");
  CHECK(content_of(table) == line);
  if (std::filesystem::exists("/dev/full")) fails("fit t.csv --response y >/dev/full", 1, "space");
  CHECK(run_in(folder, "ls -A").out == "o.csv\nt.csv\n");
}

TEST_CASE("The program gives the listed values for the public tables", "[data]") {
  const auto expect = [](const std::string& name, const std::string& flags,
                         const std::vector<std::pair<std::string, double>>& values) {
    INFO(name);
    const Run run = run_on_data(name, flags);
    for (const auto& [member, value] : values) expect_close({run.number(member)}, {value}, 1e-9);
    expect_same_model(run_on_data(name, flags + " --stream"), run, 1e-9);
  };
  expect("randhie.csv", "--response mdvis",
         {{"(intercept)", 1.73794098133},
          {"lncoins", -0.169502592489},
          {"residual_norm", 617.632231918}});
  expect("winequality-white.csv", "--response quality",
         {{"(intercept)", 150.192842481},
          {"density", -150.2841806},
          {"residual_norm", 52.5197924645}});
  expect(
      "housing.csv", "--response median_house_value --exclude ocean_proximity",
      {{"(intercept)", -3585395.74789}, {"rows_left_out", 207}, {"residual_norm", 9942637.20606}});
  expect("housing.csv", "--response median_house_value", {{"rank", 13}});

  const Run hours = run_on_data("hour.csv", "--response cnt");
  expect_close({hours.number("casual"), hours.number("registered"), hours.number("temp")},
               {1, 1, 0});
  expect_words(hours.out, {"dteday", "all but exact"});
}

}  // namespace program_table_test
