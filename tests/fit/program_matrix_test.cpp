#include <cmath>
#include <numeric>

#include "npy_support.hpp"
#include "program_support.hpp"
#include "support/data.hpp"

namespace program_matrix_test {

using namespace support;

/// A = [1 x] for x = 0, 1, 2, 3, and b = 1, 3, 2, 6, in several forms: the line 0.9 + 1.4x.
struct Files : Scratch {
  Files() {
    const auto add = [&](const char* name, const std::string& content) {
      static_cast<void>(write(content, name));
    };
    const std::string banner = "%%MatrixMarket matrix ";
    add("A.mtx", banner + "array real general\n4 2\n1\n1\n1\n1\n0\n1\n2\n3\n");
    add("S.mtx", banner + "coordinate integer general\n4 2 8\n4 2 1\n4 2 2\n1 1 1\n2 1 1\n3 1 1\n" +
                     "4 1 1\n2 2 1\n3 2 2\n");
    add("x.mtx", banner + "coordinate real general\n4 1 3\n2 1 1\n3 1 2\n4 1 3\n");
    add("b.mtx", banner + "coordinate real general\n4 1 4\n1 1 1\n2 1 3\n3 1 2\n4 1 6\n");
    add("A.npy", npy_header("<f8", "4, 2") + packed<double>({1, 0, 1, 1, 1, 2, 1, 3}));
    add("F.npy", npy_header("<i2", "4, 2", true) + packed<short>({1, 1, 1, 1, 0, 1, 2, 3}));
    add("x.npy", npy_header("<f8", "4,") + packed<double>({0, 1, 2, 3}));
    add("b.npy", npy_header("<f4", "4,") + packed<float>({1, 3, 2, 6}));
    add("B.npy", npy_header("<f8", "4, 2") + packed<double>({1, 0, 3, 1, 2, 2, 6, 3}));
    add("z.npy", npy_header("<c16", "4,") + packed<double>({1, 0, 3, 1, 2, 2, 6, 3}));
    add("nan.npy", npy_header("<f8", "4, 2") + packed<double>({1, 0, 1, 1, 1, NAN, 1, 3}));
    add("short.npy", npy_header("<f8", "3,") + packed<double>({1, 2, 3}));
    add("wide.mtx", banner + "coordinate real general\n4 2000000000 1\n1 1 1\n");
  }
};

TEST_CASE("A system has one solution in every format") {
  const Files files;
  for (const std::string command :
       {"fit A.mtx b.mtx", "fit S.mtx b.npy", "fit A.npy b.npy", "fit F.npy b.mtx",
        "fit F.npy b.npy --stream", "cat A.npy | fit - b.npy --stream", "fit A.mtx - <b.mtx",
        "cp A.npy nameless && fit nameless b.mtx"}) {
    INFO(command);
    const Run run = run_in(files, command + " --json");
    expect_close(run.numbers("coefficients"), {0.9, 1.4}, 1e-14);
    expect_close({run.number("residual_norm")}, {std::sqrt(4.2)});
    expect_values({run.number("rank"), run.number("rows_used")}, {2, 4});
  }
  CHECK(
      run_in(files, "fit A.npy b.npy").out.starts_with("column    x\n1       0.9\n2       1.4\n"));
  expect_close(run_in(files, "fit x.npy b.npy --json --ridge 11").numbers("coefficients"), {1});
}

TEST_CASE("A system may be complex, or have several right-hand sides") {
  const Files files;
  for (const std::string operands : {"A.npy B.npy", "F.npy B.npy --stream", "S.mtx z.npy",
                                     "A.npy z.npy", "F.npy z.npy --stream"}) {
    INFO(operands);
    const Run run = run_in(files, "fit --json " + operands);
    CHECK(run.out.starts_with("{\"coefficients\": [["));
    expect_close(run.numbers("coefficients"), {0.9, 0, 1.4, 1});
  }
  // zᴴb / zᴴz.
  expect_close(run_in(files, "fit z.npy b.npy --json").numbers("coefficients"),
               {50.0 / 64, -25.0 / 64});
}

TEST_CASE("A saved solution reads back in the format that its name calls for") {
  const Files files;
  static_cast<void>(files.write(npy_header("<f8", "2, 2") + packed<double>({1, 0, 0, 1}), "I.npy"));
  for (const std::string sides : {"b.npy", "B.npy", "z.npy"}) {
    for (const std::string name : {"o.npy", "o.mtx"}) {
      CAPTURE(sides, name);
      const Run run = run_in(files, fit::concat("fit A.npy ", sides, " --json --output ", name));
      expect_close(run_in(files, "fit --json I.npy " + name).numbers("coefficients"),
                   run.numbers("coefficients"), 1e-15);
    }
  }
  const Run run = run_in(files, "fit A.npy b.npy --json --output o.json");
  CHECK(content_of(files.path("o.json")) == run.out);
  CHECK(run_in(files, "fit A.npy z.npy --output o.csv >/dev/null; cat o.csv")
            .out.starts_with("column,x_real,x_imag\n1,0."));
}

TEST_CASE("--regression fits matrices as it does a table") {
  const Files files;
  for (const std::string operands : {"x.npy b.npy", "x.mtx b.mtx", "x.npy b.npy --stream"}) {
    INFO(operands);
    const Run run = run_in(files, "fit --json --regression " + operands);
    expect_close(run.numbers("coefficients"), {0.9, 1.4});
    expect_close(run.numbers("standard_errors"), {std::sqrt(1.47), std::sqrt(0.42)});
    expect_close({run.number("r_squared"), run.number("x1")}, {0.7, 1.4});
  }
}

TEST_CASE("The program solves a sparse system that is too large for a dense factor") {
  constexpr int d = 30'000;
  const Scratch folder;
  // x_j + x_{j+1} = 2 twice over for each even j, so the rank is d/2, and the shortest x is 1.
  std::string A = fit::concat("%%MatrixMarket matrix coordinate pattern general\n", d, " ", d, " ",
                              2 * d, "\n");
  std::string b = fit::concat("%%MatrixMarket matrix array real general\n", d, " 1\n");
  for (int i = 0; i < d; ++i) {
    A += fit::concat(i + 1, " ", i / 2 * 2 + 1, "\n", i + 1, " ", i / 2 * 2 + 2, "\n");
    b += i % 2 == 0 ? "1\n" : "3\n";
  }
  const Run run = run_in(folder, fit::concat("fit --json ", shell_word(folder.write(A, "A.mtx")),
                                             " ", shell_word(folder.write(b, "b.mtx"))));
  const Values x = run.numbers("coefficients");
  REQUIRE(x.size() == d);
  expect_close({x[0], x[1], x[d - 1], run.number("residual_norm"), run.number("rank")},
               {1, 1, 1, std::sqrt(d), d / 2.0});
  expect_words(run.out, {"sparse Cholesky preconditioner", "this has least norm"});
}

TEST_CASE("The program refuses matrices that do not make a system") {
  const Files files;
  expect_failure(run_in(files, "fit A.npy short.npy"), 1, "A.npy has 4 rows but short.npy has 3");
  expect_failure(run_in(files, "fit nan.npy b.npy"), 1, "row 2, column 1");
  expect_failure(run_in(files, "fit nan.npy b.npy --stream"), 1, "row 2, column 1");
  expect_failure(run_in(files, "fit wide.mtx b.mtx"), 1, "more than the limit");
  expect_failure(run_in(files, "head -c 150 A.npy | fit - b.npy"), 1, "truncated");
  expect_failure(run_in(files, "fit A.mtx b.mtx --stream"), 1, "--stream reads tables and .npy");
  expect_failure(run_in(files, "fit A.npy B.npy --regression"), 1, "one column");
  expect_failure(run_in(files, "fit A.npy z.npy --regression"), 1, "real numbers");
}

TEST_CASE("The program gives the listed values for the public matrices", "[data]") {
  const auto expect = [](const std::string& A, const std::string& b, const Values& wanted) {
    for (const std::string method : {"automatic", "direct", "sketch"}) {
      CAPTURE(A, method);
      const Run run = run_in({}, fit::concat("fit --json --method ", method, " ",
                                             shell_word(data_path("matrices/" + A + ".mtx")), " ",
                                             shell_word(data_path("matrices/" + b + ".mtx"))));
      const Values x = run.numbers("coefficients");
      expect_close({std::sqrt(std::inner_product(x.begin(), x.end(), x.begin(), 0.0)),
                    run.number("residual_norm"), run.number("rank")},
                   wanted, 1e-9);
    }
  };
  expect("illc1033", "illc1033_rhs1", {10302.3151992, 0.752157868699, 320});
  expect("well1850", "well1850_rhs1", {16184.1025135, 1.27813934642, 712});
  expect("Maragal_2_converted", "Maragal_2_b_converted", {3.9735559544, 8.5069345972e-05, 171});
  for (const auto& [name, rank] : {std::pair{"ash219", 85}, {"lp_e226", 223}}) {
    const std::string path = shell_word(data_path(fit::concat("matrices/", name, ".mtx")));
    const Run run = run_in({}, fit::concat("fit --json ", path, " ", path));
    CHECK(run.number("rank") == rank);
    CHECK(run.number("residual_norm") < 1e-9);
  }
}

}  // namespace program_matrix_test
