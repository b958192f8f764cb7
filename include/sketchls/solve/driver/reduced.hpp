// Solving a problem from its reduced rows alone, where A cannot be read again.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <sketchls/core/options.hpp>
#include <sketchls/core/solution.hpp>
#include <sketchls/linalg/rank/factor_from_rows.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Whether a coefficient that matters, in a fit to a b of this norm, could have underflowed.
template <Number T>
bool may_have_underflowed(const Vector<double>& norms, double ridge, const T* x, double b_norm) {
  constexpr RealOf<T> least = (std::numeric_limits<RealOf<T>>::min)();
  const auto is_tiny = [](T value) { return std::abs(value) < least; };
  if (b_norm == 0 || norms.size() == 0) return false;
  for (Index j = 0; j < norms.size(); ++j) {
    if (is_tiny(x[j]) && norms[j] * static_cast<double>(least) > b_norm) return true;
  }
  // Under a huge ridge, x is about Aᴴb/λ.
  const double longest = norms.maxCoeff();
  return longest > 0 && ridge * static_cast<double>(least) / longest > b_norm &&
         std::all_of(x, x + norms.size(), is_tiny);
}

/// Says in `fit` what the factor shows of an A with that many rows.
template <Number T>
void describe_factor(const TriangularFactor<T>& factor, Index rows, double tolerance,
                     Summary& fit) {
  fit.rank = std::min<Index>(factor.penalised_rank(tolerance),
                             rows < factor.cols() ? rows : factor.cols());
  fit.condition = factor.triangle.condition();
  fit.least_norm = factor.space.least_norm();
}

template <Number T>
struct ReducedSolution {
  Solution<Matrix<T>> solution;
  TriangularFactor<T> factor;
};

/// The result is that of Householder QR.
template <Number T>
ReducedSolution<T> solve_reduced(const ReducedRows<T>& reduced, FactorRequest request) {
  request.refinable = false;
  const Index m = reduced.rhs_count();
  const Index d = reduced.cols();
  const Vector<double>& unreached = reduced.rest.residual_norms;
  ReducedSolution<T> result;
  Solution<Matrix<T>>& fit = result.solution;
  fit.method = Method::direct;
  fit.passes = 1;
  fit.status = Status::out_of_range;
  fit.x = zeros<Matrix<T>>(d, m);
  if (!reduced.is_finite() || !all_finite(unreached.data(), m)) return result;
  const TriangularFactor<T>& factor = result.factor = factor_from_rows(reduced, request);
  describe_factor(factor, reduced.count, request.rule.tolerance, fit);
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

}  // namespace sketchls::inline SKETCHLS_ABI::detail
