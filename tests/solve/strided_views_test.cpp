// The solvers on the views whose strides some version of Eigen misreports.
#include <Eigen/Core>
#include <sketchls/sketchls.hpp>

#include "support/catch.hpp"
#include "support/matrices.hpp"

namespace strided_views_test {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using support::relative_error;

TEST_CASE("A slice or a reshaped column is solved as its copy is", "[views]") {
  constexpr Eigen::Index n = 400;
  support::RowMajor<double> T = support::normal(3 * n, 5, 1);
  T.col(4) = T.col(4).cwiseAbs();
  const auto even = Eigen::seqN(0, n, 2);
  const auto A = T.col(1).reshaped(n, 3);
  const auto b = T(even, 3);
  const auto weights = T(even, 4);

  const MatrixXd A_copy = VectorXd(T.col(1)).reshaped(n, 3);
  const MatrixXd rows =
      MatrixXd::NullaryExpr(n, 5, [&](Eigen::Index i, Eigen::Index j) { return T(2 * i, j); });
  const VectorXd b_copy = rows.col(3);
  const VectorXd weights_copy = rows.col(4);

  const VectorXd x = sketchls::lstsq(A_copy, b_copy).x;
  CHECK(relative_error(sketchls::lstsq(A, b).x, x) < 1e-13);
  CHECK(relative_error(sketchls::LeastSquares<double>(A).solve(b).x, x) < 1e-13);
  CHECK(relative_error(sketchls::fit_linear_model(A, b, weights).coefficients,
                       sketchls::fit_linear_model(A_copy, b_copy, weights_copy).coefficients) <
        1e-13);
}

}  // namespace strided_views_test
