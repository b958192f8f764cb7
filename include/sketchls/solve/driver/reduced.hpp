// Solving a problem from its reduced rows alone, where A cannot be read again.
#pragma once

#include <memory>
#include <sketchls/core/compiled.hpp>
#include <sketchls/factor/dense/dense_factorization.hpp>
#include <sketchls/factor/range.hpp>
#include <sketchls/linalg/rank/factor_from_rows.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// One step of refinement on the rows [M C] themselves. QR has rounded the ridge along with M,
/// which costs x the condition number in a direction that only the ridge holds.
template <Number T>
void correct_for_ridge(const DenseFactorization<T>& factorization, const Matrix<T>& rows,
                       Matrix<T>& X) {
  const TriangularFactor<T>& factor = factorization.factor;
  if (factor.is_row_wise() || !factor.is_held_by_ridge()) return;
  const Tile<const T> M = tile_of(rows).middle_cols(0, X.rows());
  Matrix<T> R = matrix_of(tile_of(rows).middle_cols(X.rows(), X.cols()));
  const Vector<double> lengths = leading_norms(R, R.cols());
  parallel_add_product(tile_of(R), M, tile_of(X), -1);
  // Residuals are taken relative to their right-hand sides, which keeps the gradient within range.
  divide_columns(R, lengths);
  Matrix<T> G = product<T>(M.adjoint(), tile_of(R));
  for (Index c = 0; c < X.cols(); ++c) {
    for (Index j = 0; j < X.rows() && lengths[c] > 0; ++j)
      G(j, c) -= static_cast<T>(factor.ridge / lengths[c] * Double<T>(X(j, c)));
  }
  const Matrix<T> steps = factorization.solve(G).steps;
  if (!all_finite(steps)) return;
  for (Index c = 0; c < X.cols(); ++c)
    add_scaled(&X(0, c), &steps(0, c), T(static_cast<RealOf<T>>(lengths[c])), X.rows());
}

/// The result is as accurate as that of Householder QR.
template <Number T>
SKETCHLS_DETAIL_COLD FactoredSolution<T> solve_reduced(const ReducedRows<T>& reduced,
                                                       FactorRequest request) {
  request.refinable = false;
  const Index m = reduced.rhs_count();
  const Index d = reduced.cols();
  const Vector<double>& unreached = reduced.rest.residual_norms;
  FactoredSolution<T> result;
  Solution<Matrix<T>>& fit = result.solution;
  fit.method = Method::direct;
  fit.passes = 1;
  fit.status = Status::out_of_range;
  fit.x = zeros<Matrix<T>>(d, m);
  if (!reduced.is_finite() || !all_finite(unreached.data(), m)) return result;
  const auto factorization = std::make_shared<DenseFactorization<T>>(
      direct_route, factor_from_rows(reduced, request), reduced.count, request.rule.tolerance);
  const TriangularFactor<T>& factor = factorization->factor;
  result.factorization = factorization;
  describe(*factorization, fit);
  fit.least_norm = factorization->knows_row_space;
  Matrix<T> X = factor.solution();
  if (!all_finite(X) || !all_finite(factor.norms.data(), d)) return result;

  const Matrix<T> rows = reduced.stacked();
  correct_for_ridge(*factorization, rows, X);
  Matrix<T> R = matrix_of(tile_of(rows).middle_cols(d, m));
  const auto length = [&](Index c) { return joint_norm(column_norm(R, c), unreached[c]); };
  for (Index c = 0; c < m; ++c) {
    if (may_have_underflowed(factor.norms, factor.ridge, X.data() + c * d, length(c)))
      return result;
  }
  parallel_add_product(tile_of(R), tile_of(rows).middle_cols(0, d), tile_of(X), -1);
  double residual = 0;
  for (Index c = 0; c < m; ++c) residual = joint_norm(residual, length(c));
  if (!is_finite(residual)) return result;
  fit.x.swap(X);
  fit.residual_norm = residual;
  fit.epsilon = 0;
  fit.status = Status::success;
  return result;
}
SKETCHLS_DETAIL_ENTRY_POINT(solve_reduced);

}  // namespace sketchls::inline SKETCHLS_ABI::detail
