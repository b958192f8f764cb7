#include <Eigen/QR>
#include <cmath>

#include "solve/routes.hpp"

namespace with_sketch_test {
using namespace sketchls;
using namespace support;
using Catch::Approx;
using Catch::Matchers::ContainsSubstring;

/// A user's sketch that takes dense matrices only: evenly spaced rows, times any factor.
struct EveryFifthRow {
  using Scalar = double;
  Index n;
  double factor = std::sqrt(5.0);

  [[nodiscard]] Index rows() const { return n / 5; }
  [[nodiscard]] Index cols() const { return n; }
  [[nodiscard]] Dense<double> apply(const Dense<double>& A) const {
    return factor * A(Eigen::seqN(0, rows(), 5), Eigen::seqN(0, A.cols()));
  }
};

template <Sketch S>
void check_both_solvers(const S& sketch) {
  const Dense<double> A = conditioned(2000, 10, 1e8, 0, 1).A;
  const Dense<double> B = normal(2000, 3, 2);
  const auto rough = sketch_and_solve(sketch, A, B);
  REQUIRE(rough.ok());
  const Dense<double> expected = sketch.apply(A).householderQr().solve(sketch.apply(B));
  CHECK(relative_error(rough.x, expected) < 1e-6);
  CHECK((rough.passes == 1 && rough.rank == 10 && !rough.checked));
  CHECK((rough.method == Method::sketch && rough.sketch_rows == sketch.rows()));
  CHECK(rough.residual_norm == Approx((A * rough.x - B).norm()).epsilon(0.15));

  const auto fine = sketch_and_precondition(sketch, A, B);
  REQUIRE(fine.ok());
  const Judge<double> judge(A);
  for (Index c = 0; c < 3; ++c) {
    CHECK(judge.backward_error(B.col(c), fine.x.col(c)) < 4 * unit<double>);
  }
}

TEST_CASE("every sketch works with both solvers") {
  check_both_solvers(Gaussian<double>(200, 2000));
  check_both_solvers(SRHT<double>(200, 2000));
  check_both_solvers(CountSketch<double>(200, 2000));
  check_both_solvers(SparseSign<double>(200, 2000));
  check_both_solvers(compose(Gaussian<double>(200, 900), CountSketch<double>(900, 2000)));
  check_both_solvers(EveryFifthRow{2000});
}

TEST_CASE("a sketch that takes only dense matrices still serves a sparse A") {
  const Eigen::SparseMatrix<double> A = sparse_normal(3000, 40, 4, 1);
  const Column<double> b = normal(3000, 1, 2);
  const EveryFifthRow S{3000};
  CHECK(relative_error(sketch_and_solve(S, A, b).x, sketch_and_solve(S, Dense<double>(A), b).x) <
        1e-14);
}

TEST_CASE("a wrongly scaled sketch does not fool the error estimate") {
  const auto [A, b] = conditioned(2000, 10, 1e6, 1e-3, 1);
  for (const double factor : {1e-6, 1e6}) {
    const auto fit = sketch_and_precondition(EveryFifthRow{2000, factor}, A, b, {.epsilon = 0.1});
    REQUIRE(fit.ok());
    CHECK(Judge<double>(A).backward_error(b, fit.x) < 4 * unit<double>);
  }
}

TEST_CASE("a sketch that loses rank is told apart from an A that lacks it") {
  auto [A, b] = coherent(500, 10);
  CHECK(sketch_and_solve(EveryFifthRow{500}, A, b).status == Status::lost_rank);
  CHECK(sketch_and_precondition(EveryFifthRow{500}, A, b).status == Status::lost_rank);
  int lost = 0;
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    const auto fit = sketch_and_precondition(CountSketch<double>(60, 500, Seed{seed}), A, b);
    lost += fit.status == Status::lost_rank;
    if (fit.ok()) CHECK(relative_error(fit.x, Column<double>::Ones(10)) < 1e-14);
  }
  CHECK(lost > 0);  // each seed collides with probability 0.55

  A = normal(500, 3, 1);
  A.col(2) = A.col(1);
  const auto fit = sketch_and_solve(SparseSign<double>(50, 500), A, A.col(1));
  REQUIRE(fit.ok());
  CHECK((fit.rank == 2 && fit.passes == 2));
  CHECK(relative_error(fit.x, Eigen::Vector3d(0, 0.5, 0.5)) < 1e-14);
}

// With δ = 0.05 and 200 seeds, more than 24 failures has a probability below 1e-4.
TEST_CASE("a sketch sized for regression keeps its promise on coherent input") {
  const auto [A, b] = coherent(4000, 5);
  int failures = 0;
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    const auto S =
        SparseSign<double>::for_regression(4000, 5, {.epsilon = 0.1, .delta = 0.05}, Seed{seed});
    const auto fit = sketch_and_solve(S, A, b);
    REQUIRE(fit.seed == Seed{seed});
    failures += !fit.ok() || (A * fit.x - b).norm() > 1.1;
  }
  CHECK(failures <= 24);
}

TEST_CASE("a sketch that does not fit the problem is an error") {
  const Dense<double> A = normal(100, 8, 1);
  const Column<double> b = normal(100, 1, 2);
  CHECK_THROWS_WITH(
      sketch_and_solve(SparseSign<double>(7, 100), A, b),
      "sketchls::sketch_and_solve: the sketch has 7 rows, too few for the 8 columns of A");
  CHECK_THROWS_WITH(sketch_and_precondition(SparseSign<double>(20, 99), A, b),
                    ContainsSubstring("99 columns but A has 100 rows"));
  CHECK_THROWS_WITH(sketch_and_solve(SparseSign<double>(20, 100), A, Column<double>(b.head(9))),
                    ContainsSubstring("A has 100 rows but b has 9"));
  struct Short : EveryFifthRow {
    [[nodiscard]] Index rows() const { return n / 4; }
  };
  CHECK_THROWS_WITH(sketch_and_solve(Short{{100}}, A, b), ContainsSubstring("20×8, not 25×8"));
}

TEST_CASE("the solvers that take a sketch accept empty problems") {
  for (const auto& [n, d, m] : {std::array{0, 3, 1}, {50, 0, 1}, {50, 3, 0}}) {
    const SparseSign<double> S(20, n);
    const Dense<double> A = normal(n, d, 1);
    const Dense<double> B = normal(n, m, 2);
    for (const auto& fit : {sketch_and_solve(S, A, B), sketch_and_precondition(S, A, B)}) {
      CHECK(fit.ok());
      CHECK(relative_error(fit.x, Dense<double>::Zero(d, m)) == 0);
    }
  }
}

}  // namespace with_sketch_test
