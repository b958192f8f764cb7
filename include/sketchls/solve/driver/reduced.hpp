// Solving a problem from its reduced rows alone, where A cannot be read again.
#pragma once

#include <memory>
#include <sketchls/core/compiled.hpp>
#include <sketchls/factor/dense/dense_factorization.hpp>
#include <sketchls/factor/range.hpp>
#include <sketchls/linalg/rank/factor_from_rows.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The result is that of Householder QR.
template <Number T>
FactoredSolution<T> solve_reduced(const ReducedRows<T>& reduced, FactorRequest request) {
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
  const auto factorization = std::make_shared<const DenseFactorization<T>>(
      direct_route, factor_from_rows(reduced, request), reduced.count, request.rule.tolerance);
  const TriangularFactor<T>& factor = factorization->factor;
  result.factorization = factorization;
  describe(*factorization, fit);
  fit.least_norm = factorization->knows_row_space;
  const Matrix<T> X = factor.solution();
  if (!all_finite(X) || !all_finite(factor.norms.data(), d)) return result;

  const Matrix<T> rows = reduced.stacked();
  Matrix<T> R = rows.rightCols(m);
  const auto length = [&](Index c) { return joint_norm(column_norm(R, c), unreached[c]); };
  for (Index c = 0; c < m; ++c) {
    if (may_have_underflowed(factor.norms, factor.ridge, X.data() + c * d, length(c)))
      return result;
  }
  parallel_add_product(tile_of(R), tile_of(rows).middle_cols(0, d), tile_of(X), -1);
  double residual = 0;
  for (Index c = 0; c < m; ++c) residual = joint_norm(residual, length(c));
  if (!is_finite(residual)) return result;
  fit.x = X;
  fit.residual_norm = residual;
  fit.epsilon = 0;
  fit.status = Status::success;
  return result;
}
SKETCHLS_DETAIL_ENTRY_POINT(solve_reduced);

}  // namespace sketchls::inline SKETCHLS_ABI::detail
