// Leverage scores: the diagonal of the projection A·A⁺ on the span of A's columns.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <concepts>
#include <optional>
#include <sketchls/linalg/dense/row_products.hpp>
#include <sketchls/sketch/gaussian.hpp>
#include <sketchls/solve/driver/driver.hpp>
#include <sketchls/solve/with_sketch.hpp>
#include <string_view>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI {

namespace detail {

inline constexpr std::string_view leverage_caller = "leverage_scores";

/// The squared norm of each row of A·W, or 1 if that is less.
template <Number T, std::derived_from<Blocks<T>> View>
Vector<RealOf<T>> row_squares(const View& A, const Matrix<T>& W) {
  return ProductBlocks<T, View>(A, W).leverages();
}

/// W such that the columns of A·W are an orthonormal basis of those of A. Given a sketch SA that
/// has the rank of A, they are so up to its distortion.
template <Number T>
Matrix<T> orthonormaliser(const Operator<T>& A, const std::optional<Matrix<T>>& SA) {
  const Options options;
  Monitor monitor(options);
  const ZeroBlocks<T> none(A.shape().rows, 0);
  Problem<T> problem(leverage_caller, A, none, options, monitor);
  require_solvable<T>(leverage_caller, problem.shape.rows, problem.shape.cols, 0, options);
  if (problem.shape.rows == 0 || problem.shape.cols == 0) return Matrix<T>(problem.shape.cols, 0);
  problem.request.least_norm = LeastNorm::unwanted;
  FactoredSolution<T> result;
  if (SA) result = solve(problem, {.sketch = &*SA});
  if (!result.solution.ok()) result = solve(problem, {.need = Need::inverse});
  if (!result.factorization->ok()) fail(leverage_caller, "the norm of a column of A overflows");
  Matrix<T> W = result.factorization->dense()->factor.orthonormaliser();
  if (!all_finite(W)) fail(leverage_caller, "the norm of a column of A underflows");
  return W;
}
SKETCHLS_DETAIL_ENTRY_POINT(orthonormaliser);

}  // namespace detail

/// The exact score of each row. Scores lie in [0, 1] and add up to the rank of A. A dense A costs
/// about 3nd² operations; a well-conditioned sparse one, 2d for each nonzero.
/// Throws std::invalid_argument if an entry is not finite.
template <MatrixLike M>
[[nodiscard]] Eigen::Matrix<detail::RealOf<typename M::Scalar>, Eigen::Dynamic, 1> leverage_scores(
    const M& A) {
  using T = typename M::Scalar;
  const auto held = detail::hold(A);
  return detail::row_squares(held.view,
                             detail::orthonormaliser<T>(*detail::input_for(held).A, std::nullopt));
}

/// Estimates from the factor of SA (Drineas, Magdon-Ismail, Mahoney and Woodruff). If S has
/// distortion η on A, each lies between 1/(1+η)² and 1/(1−η)² times the true score.
///
/// With 0 < `probes` < rank, the rows are also projected on that many random directions. That cuts
/// the cost to 2·probes operations for each entry of A, and adds to each score a relative error of
/// standard deviation √(2/probes). Where S loses the rank of A, the exact factor takes its place.
/// Throws std::invalid_argument if S does not fit A, an entry is not finite or `probes` is
/// negative.
template <Sketch S, MatrixLike M>
  requires HasScalar<M, typename S::Scalar>
[[nodiscard]] Eigen::Matrix<detail::RealOf<typename M::Scalar>, Eigen::Dynamic, 1> leverage_scores(
    const S& sketch, const M& A, Index probes = 0, Seed seed = {}) {
  using T = typename M::Scalar;
  using detail::leverage_caller;
  if (probes < 0) detail::fail(leverage_caller, "probes must not be negative, but is ", probes);
  const detail::Matrix<T> none(A.rows(), 0);
  detail::require_sketchable(leverage_caller, sketch, A, none, {});
  const auto held = detail::hold(A);
  detail::Matrix<T> W = detail::orthonormaliser<T>(
      *detail::input_for(held).A, detail::sketch_both(leverage_caller, sketch, A, none));
  if (probes > 0 && probes < W.cols()) {
    // Its own stream keeps the projection independent of a sketch that has the same seed.
    const Seed own{detail::RandomBits(seed, detail::Stream::leverage)(0)};
    W = Gaussian<T>(probes, W.cols(), own).apply(W.transpose()).transpose().eval();
  }
  return detail::row_squares(held.view, W);
}

}  // namespace sketchls::inline SKETCHLS_ABI
