// sketch_and_solve with 1,000 right-hand sides and a sketch that is sized for one. Counts of
// failures are compared with the binomial law at significance 1e-5.
#include <Eigen/QR>
#include <cmath>
#include <sketchls/sketchls.hpp>
#include <tuple>

#include "sketch/trials.hpp"
#include "support/catch.hpp"
#include "support/matrices.hpp"

namespace many_sides_test {
using namespace sketchls;
using Dense = support::Dense<double>;
using support::normal;

using Sketches = std::tuple<Gaussian<double>, Rademacher<double>, SRHT<double>, CountSketch<double>,
                            SparseSign<double>>;

constexpr Index sides = 1000;
constexpr Index d = 4;
constexpr Index n = d + sides;

// B = A·X + E with E ⟂ A, so that the residual of any Y is √(‖A(Y − X)‖² + ‖E‖²).
struct Problem {
  Dense A;
  Dense X = normal(d, sides, 2);
  Dense B;
  double least;

  Problem(const Dense& matrix, Dense E) : A(matrix) {
    const Dense within = Eigen::ColPivHouseholderQR<Dense>(A).solve(E);
    E -= A * within;
    least = E.norm();
    B = A * X + E;
  }

  [[nodiscard]] double ratio(const Dense& Y) const {
    const Dense step = Y - X;
    const Dense image = A * step;
    return std::hypot(1, image.norm() / least);
  }
};

TEMPLATE_LIST_TEST_CASE("the size for one right-hand side serves a thousand", "", Sketches) {
  constexpr int seeds = 10;
  const Accuracy accuracy{0.2, 0.05};
  // In the coherent problem each column of A and each residual has a row to itself.
  static const Problem problems[] = {
      {normal(n, d, 1), normal(n, sides, 3)},
      {Dense::Identity(n, d), Dense::Identity(n, n).rightCols(sides)}};
  REQUIRE(!TestType::for_regression(n, d, accuracy).is_identity());
  for (const Problem& problem : problems) {
    const int failures = trials::count_failures(seeds, [&](unsigned seed) {
      const auto S = TestType::for_regression(n, d, accuracy, Seed{seed});
      const auto fit = sketch_and_solve(S, problem.A, problem.B);
      return !fit.ok() || problem.ratio(fit.x) > 1 + accuracy.epsilon;
    });
    CHECK(failures <= trials::most_failures(seeds, accuracy.delta));
  }
}

TEST_CASE("a generous delta holds too, though the excess of many sides hardly varies") {
  constexpr int seeds = 30;
  const Accuracy accuracy{0.02, 0.55};
  const Problem problem(normal(n, d, 1), normal(n, sides, 3));
  const int failures = trials::count_failures(seeds, [&](unsigned seed) {
    const auto S = Gaussian<double>::for_regression(n, d, accuracy, Seed{seed});
    return problem.ratio(sketch_and_solve(S, problem.A, problem.B).x) > 1 + accuracy.epsilon;
  });
  CHECK(failures <= trials::most_failures(seeds, accuracy.delta));
}

TEST_CASE("each of a thousand right-hand sides gets the solution of its own sketched problem") {
  const Dense A = normal(n, d, 1);
  Dense B = normal(n, sides, 2);
  for (Index j = 0; j < sides; ++j) B.col(j) *= std::pow(10.0, static_cast<double>(j % 41 - 20));
  const SparseSign<double> S(60, n);
  const auto fit = sketch_and_solve(S, A, B);
  REQUIRE(fit.ok());
  CHECK(fit.passes == 1);
  const Dense expected = Eigen::ColPivHouseholderQR<Dense>(S.apply(A)).solve(S.apply(B));
  Index wrong = 0;
  for (Index j = 0; j < sides; ++j) {
    wrong += support::relative_error(fit.x.col(j), expected.col(j)) > 1e-13 ? 1 : 0;
  }
  CHECK(wrong == 0);
}

}  // namespace many_sides_test
