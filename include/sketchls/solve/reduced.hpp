// Solving a problem from its QR triangle alone, where A cannot be read again.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <sketchls/core/options.hpp>
#include <sketchls/linalg/inspect.hpp>
#include <sketchls/linalg/tsqr.hpp>
#include <sketchls/solve/factor.hpp>
#include <sketchls/solve/solution.hpp>

namespace sketchls::detail {

template <Number T>
double rank_tolerance(const Options& options, Index d) {
  return options.rank_tolerance > 0 ? options.rank_tolerance : default_rank_tolerance<T>(d);
}

/// Whether a coefficient that matters, in a fit to a b of this norm, could have underflowed.
template <Number T>
bool may_have_underflowed(const Factor<T>& factor, const T* x, double b_norm) {
  constexpr RealOf<T> least = (std::numeric_limits<RealOf<T>>::min)();
  for (Index j = 0; j < factor.cols() && b_norm > 0; ++j) {
    if (std::abs(x[j]) < least && factor.norms()[j] * static_cast<double>(least) > b_norm) {
      return true;
    }
  }
  return false;
}

/// The triangle may hold the rows of a wide problem. The result is that of Householder QR.
template <Number T>
Solution<Matrix<T>> solve_reduced(const TsqrFactor<T>& triangle, const Options& options) {
  const Index m = triangle.residual_norms.size();
  const Index d = triangle.rows.cols() - m;
  Solution<Matrix<T>> fit;
  fit.method = Method::direct;
  fit.seed = options.seed;
  fit.passes = 1;
  fit.status = Status::out_of_range;
  fit.x = zeros<Matrix<T>>(d, m);
  if (!all_finite(triangle.rows) || !all_finite(triangle.residual_norms.data(), m)) return fit;
  const auto factor =
      Factor<T>::from_rows(triangle.rows, d, options.ridge, rank_tolerance<T>(options, d));
  fit.rank = factor.rank();
  fit.condition = factor.condition();
  const Matrix<T> X = factor.solution();
  if (!all_finite(X) || !all_finite(factor.norms().data(), d)) return fit;

  const Tile<const T> rows = tile_of(triangle.rows);
  Matrix<T> R(rows.rows, m);
  copy_tile(tile_of(R), rows.middle_cols(d, m));
  const auto length = [&](Index c) {
    const auto reached = static_cast<double>(norm(R.data() + c * R.rows(), R.rows()));
    return joint_norm(reached, triangle.residual_norms[c]);
  };
  for (Index c = 0; c < m; ++c) {
    if (may_have_underflowed(factor, X.data() + c * d, length(c))) return fit;
  }
  parallel_add_product(tile_of(R), rows.middle_cols(0, d), tile_of(X), -1);
  double residual = 0;
  for (Index c = 0; c < m; ++c) residual = joint_norm(residual, length(c));
  if (!is_finite(residual)) return fit;
  fit.x = X;
  fit.residual_norm = residual;
  fit.epsilon = 0;
  fit.status = Status::success;
  return fit;
}

}  // namespace sketchls::detail
