// Trying on A itself what a Gram matrix or a sketch suggests about its rank and its rows.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <sketchls/linalg/rank/triangular_factor.hpp>
#include <sketchls/operator/problem.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Whether the directions that a factor dropped are null for A too. One pass tries a mixture.
template <Number T>
SKETCHLS_DETAIL_COLD bool confirms_null_space(const Problem<T>& problem,
                                              const Dependence<T>& dependence) {
  if (dependence.nullity() == 0) return true;
  constexpr double slack = 4;  // a sketch may have shortened the direction
  const double length = problem.length_of(dependence.null_vectors(probe<T>(dependence.nullity())));
  return is_finite(length) && length <= slack * problem.request.rule.tolerance;
}

/// Whether the weakest direction that a factor kept is more than the factor's rounding error.
template <Number T>
SKETCHLS_DETAIL_COLD bool confirms_smallest(const Problem<T>& problem,
                                            const TriangularFactor<T>& factor) {
  if (factor.rank() == 0) return true;
  if (factor.smallest() == 0) return false;
  const Matrix<T> v = factor.from_coordinates(factor.triangle.extremes.smallest_vector);
  const double length =
      joint_norm(problem.length_of(v), std::sqrt(factor.ridge) * column_norm(v, 0));
  constexpr double slack = 3;  // a sketch may have lengthened the direction
  return length > factor.smallest() / slack;
}

/// The dependent columns that are not zero, as places in the coefficients.
template <Number T>
SKETCHLS_DETAIL_COLD std::vector<Index> nontrivial_columns(const Dependence<T>& dependence) {
  std::vector<Index> columns;
  for (Index j = 0; j < dependence.nullity(); ++j) {
    if (!is_zero(dependence.coefficients.data() + j * dependence.rank(), dependence.rank()))
      columns.push_back(j);
  }
  return columns;
}

/// Makes the coefficients that a Gram matrix proposed accurate, by iterative refinement of each
/// dependent column's fit to the independent ones. Nothing unless all then fit within the
/// tolerance.
template <Number T>
SKETCHLS_DETAIL_COLD std::optional<Dependence<T>> confirm_dependence(const Problem<T>& problem,
                                                                     Dependence<T> dependence) {
  const Index r = dependence.rank();
  const std::vector<Index> columns = nontrivial_columns(dependence);
  const Index count = std::ssize(columns);
  auto selection = zeros<Matrix<T>>(dependence.nullity(), count);
  for (Index c = 0; c < count; ++c) selection(columns[c], c) = T(1);
  const double tolerance = problem.request.rule.tolerance;
  constexpr double least_gain = 4;  // a trusted factor gains far more, until the distance is real
  for (double before = 1; count > 0 && before > tolerance;) {
    const Pass<T> pass = problem.product_pass(dependence.null_vectors(selection));
    const double distance = std::sqrt(largest_of(pass.squares));
    if (!all_finite(pass.gradient) || distance > std::max<double>(before / least_gain, tolerance))
      return std::nullopt;
    before = distance;
    Matrix<T> change(r, count);
    for (Index p = 0; p < r; ++p) {
      const Index j = dependence.order[p];
      for (Index c = 0; c < count; ++c)
        change(p, c) = pass.gradient(j, c) / static_cast<RealOf<T>>(dependence.scales[j]);
    }
    solve_upper_adjoint<T>(tile_of(dependence.R), tile_of(change));
    solve_upper<T>(tile_of(dependence.R), tile_of(change));
    for (Index c = 0; c < count; ++c) {
      const double size = joint_norm(1, column_norm(dependence.coefficients, columns[c]));
      add_tile(tile_of(dependence.coefficients).middle_cols(columns[c], 1),
               tile_of(change).middle_cols(c, 1), static_cast<RealOf<T>>(-size));
      dependence.remainders[columns[c]] = size * std::sqrt(pass.squares[c]);
    }
  }
  if (count < dependence.nullity() && !confirms_null_space(problem, dependence))
    return std::nullopt;
  return dependence;
}

/// Whether a few rows are far larger than the rest. `norms` are those of the columns, or are empty.
template <Number T>
bool has_heavy_rows(const Problem<T>& problem, const Vector<double>& norms) {
  const auto [n, d] = std::pair(problem.shape.rows, problem.shape.cols);
  if (problem.request.rule.scaling != Scaling::rows_and_columns) return false;
  // No row is larger than the longest column. If that is about what the median row of a sample
  // implies, there is no need for a pass.
  constexpr Index sample = 64;
  if (norms.size() > 0 && n >= 4 * std::max<Index>(sample, d)) {
    const RowSizes sizes = problem.A.row_sizes(sample / 2, Sample{sample, d});
    const double median = std::ssize(sizes.largest) == sample / 2 ? sizes.largest.back().size : 0;
    if (largest_of(norms) <= heavy_ratio(d) * median * std::sqrt(static_cast<double>(n) / 4))
      return false;
  }
  problem.monitor.count_pass();
  return problem.A.row_sizes(first_light_row(n, d), std::nullopt).has_heavy_rows(n, d);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
