// From the rows that QR leaves to a rank-revealing factor. The rank is decided first, and a ridge
// is added afterwards within the row space, so that a small ridge cannot magnify rounding errors.
#pragma once

#include <algorithm>
#include <cassert>
#include <cmath>
#include <numeric>
#include <optional>
#include <sketchls/linalg/dense/reduced_rows.hpp>
#include <sketchls/linalg/rank/triangular_factor.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The estimate of a smallest singular value is trusted to within this factor.
inline constexpr double estimate_margin = 64;

/// From finite rows [M C]. M has d columns, and is either triangular or wide.
template <Number T>
TriangularFactor<T> factor_from_rows(const Matrix<T>& rows, Index d, const FactorRequest& request) {
  assert(rows.rows() <= d);
  const Vector<double> norms = leading_norms(rows, d);
  std::optional<ScaledTriangle<T>> whole;
  if (rows.rows() == d) whole.emplace(copy_of(rows), norms);
  Dependence<T> dependence;
  if (!whole || (d > 0 && !request.has_dominant_ridge(norms) &&
                 whole->extremes.smallest <= estimate_margin * request.rule.threshold(norms))) {
    dependence = {rows, request.rule.scales(norms),
                  request.rule.tolerance_beside<T>(request.ridge, norms)};
  }
  TriangularFactor<T> factor = start_factor(norms, std::move(dependence), request);
  if (!factor.deficient() && request.ridge == 0) {
    factor.triangle = std::move(*whole);
    return factor;
  }
  whole.reset();
  Matrix<T> within = factor.space.restricted(rows);
  if (factor.deficient())
    within =
        factor.rank() == 0 ? Matrix<T>(0, within.cols()) : triangularise(within, factor.rank());
  factor.triangle = {with_ridge(std::move(within), std::sqrt(request.ridge)),
                     ridged_norms(factor.space.scales(norms), request.ridge)};
  return factor;
}

/// The factor by pivoted QR on sorted rows (Powell and Reid), with the rank that A has once its
/// heavy rows are scaled down. Nothing if that scaling loses rank, or if it does not improve the
/// condition and refinement will follow.
template <Number T>
SKETCHLS_DETAIL_COLD std::optional<TriangularFactor<T>> factor_row_wise(
    const ReducedRows<T>& reduced, const FactorRequest& request) {
  const Index d = reduced.cols();
  const Matrix<T> rows = reduced.stacked();
  const Vector<double> norms = leading_norms(rows, d);
  const double tolerance = request.rule.tolerance_beside<T>(request.ridge, norms);
  const double light = reduced.sizes().light_norm(reduced.count, d);
  Matrix<T> balanced = rows;
  Vector<double> excess = sizes_of_rows(reduced.largest_of_A().tile());
  for (double& size : excess) size = std::max<double>(size / light, 1);
  divide_rows(balanced, excess);
  const Vector<double> balanced_norms = leading_norms(balanced, d);
  Dependence<T> dependence(balanced, request.rule.scales(balanced_norms), tolerance);
  const Dependence<T> plain(rows, request.rule.scales(norms), tolerance);
  constexpr double least_gain = 4;  // less is within the error of the two estimates
  if (dependence.rank() < plain.rank() || (request.refinable && dependence.rank() == plain.rank() &&
                                           dependence.smallest() < least_gain * plain.smallest())) {
    return std::nullopt;
  }

  TriangularFactor<T> factor = start_factor(norms, std::move(dependence), request);
  const Index r = factor.rank();
  const Index ridge_rows = request.ridge > 0 ? r : 0;
  auto system = zeros<Matrix<T>>(rows.rows() + ridge_rows, r + reduced.rhs_count());
  copy_tile(tile_of(system).middle_rows(0, rows.rows()), tile_of(factor.space.restricted(rows)));
  for (Index j = 0; j < ridge_rows; ++j)
    system(rows.rows() + j, j) = static_cast<RealOf<T>>(std::sqrt(request.ridge));
  // Pivots are chosen in the scale of the light rows, which are the ones to be protected.
  const Vector<double> units = ridged_norms(factor.space.scales(balanced_norms), request.ridge);
  divide_columns(system, units);
  sort_rows(system, r);
  const PivotedQr<T> qr(std::move(system), 0, reduced.rhs_count());
  if (qr.rank() < r) return std::nullopt;
  Matrix<T> triangle = matrix_of(tile_of(qr.packed()).middle_rows(0, r));
  for (Index j = 0; j < r; ++j) std::fill_n(&triangle(j, j) + 1, r - j - 1, T(0));
  factor.pivots = qr.order();
  const Vector<double> lengths = leading_norms(triangle, r);
  factor.triangle = {std::move(triangle), lengths};
  for (Index j = 0; j < r; ++j) factor.triangle.scales[j] *= units[factor.pivots[j]];
  return factor;
}

/// The rows must be finite.
template <Number T>
TriangularFactor<T> factor_from_rows(const ReducedRows<T>& reduced, const FactorRequest& request) {
  // A ridge bounds the condition number, so beside a large one no row is heavy.
  if (request.rule.scaling == Scaling::rows_and_columns && reduced.has_heavy_rows() &&
      reduced.sizes().largest.front().size >
          heavy_ratio(reduced.cols()) * std::sqrt(request.ridge)) {
    if (auto factor = factor_row_wise(reduced, request)) return std::move(*factor);
  }
  const Index d = reduced.cols();
  if (reduced.rest.rows.rows() < d) return factor_from_rows(reduced.largest, d, request);
  if (reduced.largest.rows() == 0) return factor_from_rows(reduced.rest.rows, d, request);
  return factor_from_rows(reduced.folded().rows, d, request);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
