// Guessing the condition number of a dense matrix from a sample of its rows.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/linalg/rank/factor_from_gram.hpp>
#include <sketchls/operator/problem.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// What a sample of the rows suggests.
struct ConditionGuess {
  /// In the sense of ScaledTriangle::orthogonality_loss, for a unit of 1.
  double squared_condition = 1;
  /// Whether the squares of the columns lie within the range of float.
  bool fits_single = false;
  /// The columns that seem to depend on others. A Gram route would have to confirm them.
  Index dependent = 0;
};

/// Leaves out the columns that the sample shows as dependent, if a clear gap sets them apart.
template <Number T>
SKETCHLS_DETAIL_COLD ConditionGuess guess_condition(const Problem<T>& problem,
                                                    const Sample& sample) {
  constexpr double u = machine_epsilon<T>;
  const Index d = sample.cols;
  Matrix<T> G =
      problem.A.gram(RightHandSides<T>::none(problem.B.rows()), {.sample = sample}, nullptr);
  if (!all_finite(G)) return {1 / u};
  const double share = static_cast<double>(sample.rows) / static_cast<double>(problem.shape.rows);
  ConditionGuess guess{1, u < machine_epsilon<float>};
  Vector<double> norms(d);
  for (Index j = 0; j < d; ++j) {
    G(j, j) += static_cast<RealOf<T>>(share * problem.options.ridge);
    const auto square = static_cast<double>(std::real(G(j, j)));
    norms[j] = std::sqrt(square);
    // A hundred times within what GramMatrix accepts. The sample may miss a column's few entries.
    guess.fits_single =
        guess.fits_single && (square == 0 || (square > 1e-18 * share && square < 1e28 * share));
  }
  divide_rows(G, norms);
  divide_columns(G, norms);
  for (const Index j : cholesky(tile_of(G), u / doubtful_orthogonality_loss)) {
    std::fill_n(&G(0, j), d, T(0));
    G(j, j) = 1;
    guess.dependent += norms[j] > 0 ? 1 : 0;
  }
  // The pivots of a graded spectrum fall steadily, so those of the other columns are extrapolated.
  // `fall` is the mean fall of their logarithm per column, from the third quarter to the fourth.
  double fall = 0;
  for (Index j = 0; j < d / 4 && d < problem.shape.cols; ++j) {
    const double ratio = static_cast<double>(std::real(G(d / 2 + j, d / 2 + j)) /
                                             std::real(G(d - 1 - j, d - 1 - j)));
    const Index total_distance = d / 4 * (d - d / 2 - d / 4);
    fall += std::log(ratio) / static_cast<double>(total_distance);
  }
  const ScaledTriangle<T> triangle(std::move(G), {});
  constexpr double inflation = 4;  // a sample's condition is about that much worse than the whole's
  const double unseen = std::exp(
      std::clamp<double>(2 * fall * static_cast<double>(problem.shape.cols - d), 0, -std::log(u)));
  const double seen =
      triangle.extremes.smallest > u ? triangle.orthogonality_loss(1) / inflation : 1 / u;
  guess.squared_condition = std::clamp<double>(seen * unseen, 1, 1 / u);
  return guess;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
