// Low-rank approximation. A_k is the best approximation of rank k, the truncated SVD.
// Every form throws std::invalid_argument for an entry of A that is not finite, naming its place.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <memory>
#include <sketchls/approx/input.hpp>
#include <sketchls/approx/least_rank.hpp>
#include <sketchls/approx/low_rank_result.hpp>
#include <sketchls/approx/projection.hpp>
#include <sketchls/approx/truncator.hpp>
#include <sketchls/core/accuracy.hpp>
#include <sketchls/core/options.hpp>
#include <sketchls/linalg/rank/rank.hpp>
#include <sketchls/operator/centring.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI {
namespace detail {

template <OperatorLike M, std::integral Rank>
Index checked_rank(const M& A, Rank rank) {
  const auto [n, d] = std::pair(static_cast<Index>(A.rows()), static_cast<Index>(A.cols()));
  const auto k = static_cast<Index>(rank);
  if (k < 0 || k > std::min<Index>(n, d)) {
    fail("low_rank", "A is ", n, times_sign, d, " and cannot have rank ", +rank);
  }
  return k;
}

/// Returns use(operator, means) for A, less its means if `centre` is set.
template <OperatorLike M, Number T = typename M::Scalar,
          std::invocable<std::shared_ptr<const Operator<T>>, const Vector<T>&> Use>
LowRank<T> with_centred(const M& A, bool centre, const Use& use) {
  centre = centre && A.rows() > 0;
  if constexpr (MatrixLike<M>) {
    const auto held = hold(A);
    if (!centre) {
      return use(std::make_shared<decltype(operator_of(held))>(held), Vector<T>::Zero(A.cols()));
    }
    const RowWeights<T> ones(A.rows());
    const Moments<T> moments = moments_of("low_rank", "A", held.view, ones, true);
    return use(centred_operator(held.view, ones, moments), moments.centres);
  } else {
    const std::uint64_t memory = Options().max_memory;
    const auto given = std::make_shared<MatrixFreeOperator<T>>("low_rank", forward_product(A),
                                                               backward_product(A), memory);
    given->require_adjoint();
    if (!centre) return use(given, Vector<T>::Zero(given->shape().cols));
    const RowWeights<T> ones(given->shape().rows);
    const Vector<T> means = means_of(*given, ones);
    if (!all_finite(means.data(), means.size()))
      given->require_finite("low_rank", RightHandSides<T>::none(given->shape().rows));
    return use(weighted_operator("low_rank", *given, ones, true, memory), means);
  }
}

/// Checks the options, and runs `solve` on A, or on Aᴴ if A is wide.
template <OperatorLike M, std::invocable<const ScaledMatrix<typename M::Scalar>&> Solve>
auto on_tall_side(const M& A, const LowRankOptions& options, const Solve& solve) {
  using T = typename M::Scalar;
  require_non_negative("low_rank", "epsilon", options.epsilon);
  require_non_negative("low_rank", "max_iterations", static_cast<double>(options.max_iterations));
  require_non_negative("low_rank", "threads", options.threads);
  const ThreadLimit limit(options.threads);
  const auto use = [&](std::shared_ptr<const Operator<T>> matrix, const Vector<T>& means) {
    const ScaledMatrix<T> scaled("low_rank", std::move(matrix), options.seed);
    const bool wide = scaled.rows() < scaled.cols();
    LowRank<T> result = solve(wide ? scaled.adjoint() : scaled);
    if (wide) result.U.swap(result.V);
    result.means = means;
    return result;
  };
  return with_centred(A, options.centre, use);
}

}  // namespace detail

/// A' of the given rank with ‖A − A'‖_F ≤ (1 + ε)‖A − A_k‖_F, up to rounding errors of about
/// √rank·u·‖A‖_F. It iterates until its own estimate says so, or else ok() is false. It reads A
/// about 3 times and twice more in each iteration, at 2·(rank + 10) flops for each stored entry.
/// The work space is about four blocks of rank + 10 columns and n + d rows. A dense A that is far
/// from square may be reduced to its Gram matrix first, and is then read three times in all.
/// Centring takes one more read, and no copy. A matrix-free A takes 32 to 256 more products, from
/// which the error is estimated.
/// Throws std::invalid_argument unless 0 ≤ rank ≤ min(rows, cols) and no option is negative.
template <OperatorLike M, std::integral Rank>
[[nodiscard]] LowRank<typename M::Scalar> low_rank(const M& A, Rank rank,
                                                   const LowRankOptions& options = {}) {
  using T = typename M::Scalar;
  const Index k = detail::checked_rank(A, rank);
  return detail::on_tall_side(A, options, [&](const detail::ScaledMatrix<T>& tall) {
    return detail::Truncator<T>(tall, options)(k);
  });
}

/// A' with ‖A − A'‖_F ≤ target·‖A‖_F, of a rank no larger than the truncated SVD needs for
/// target/(1 + ε), or for 0.78 times that if the error is an estimate. It costs about four calls
/// with that rank.
/// Throws std::invalid_argument unless 8u·(4 + √min(rows, cols)) ≤ target < 1, which leaves room
/// for rounding errors, and no option is negative.
template <OperatorLike M>
[[nodiscard]] LowRank<typename M::Scalar> low_rank(const M& A, RelativeError target,
                                                   const LowRankOptions& options = {}) {
  using T = typename M::Scalar;
  detail::require_open_unit("low_rank", "the relative error", target.value);
  const double least = detail::default_rank_tolerance<T>(std::min<Index>(A.rows(), A.cols()));
  if (target.value < least) {
    detail::fail("low_rank", "a relative error of ", target.value,
                 " is below the rounding errors; the least is ", least);
  }
  return detail::on_tall_side(A, options, [&](const detail::ScaledMatrix<T>& tall) {
    return detail::least_rank(tall, target.value, options);
  });
}

/// The best matrix of the given rank whose rows lie in the row span of SA. It is within 1 + ε of
/// A_k if S comes from for_regression(n, rank, …). Besides SA, it costs 2·S.rows() flops for each
/// stored entry of A. Throws std::invalid_argument if the sizes do not fit or S.rows() < rank.
template <Sketch S, MatrixLike M, std::integral Rank>
  requires HasScalar<M, typename S::Scalar>
[[nodiscard]] LowRank<typename M::Scalar> low_rank(const S& sketch, const M& A, Rank rank) {
  using T = typename M::Scalar;
  const Index k = detail::checked_rank(A, rank);
  detail::require_rows("low_rank", "S", sketch, k);
  const detail::ScaledMatrix<T> scaled = detail::scaled_matrix("low_rank", A);
  const auto V = detail::row_basis(detail::checked_sketch("low_rank", sketch, "A", A));
  return detail::best_in_row_space(scaled, V, k);
}

/// As above, but A is seen only as SA and A·Rᵀ, and the factors need no product with A. With
/// CountSketches they take O(nnz(A)) + (n + d)·poly(k/ε) time. An R from
/// for_affine_embedding(d, S.rows(), …) with distortion η adds a factor (1 + η)/(1 − η) at most.
/// Throws std::invalid_argument also if R.cols() ≠ A.cols() or R.rows() < min(S.rows(), A.cols()).
template <Sketch S, MatrixLike M, Sketch Right, std::integral Rank>
  requires HasScalar<M, typename S::Scalar> && HasScalar<M, typename Right::Scalar>
[[nodiscard]] LowRank<typename M::Scalar> low_rank(const S& sketch, const M& A, const Right& R,
                                                   Rank rank) {
  using T = typename M::Scalar;
  const Index k = detail::checked_rank(A, rank);
  detail::require_rows("low_rank", "S", sketch, k);
  detail::require_applicable("low_rank", R, "the transpose of A", A.cols());
  detail::require_rows("low_rank", "R", R, std::min<Index>(sketch.rows(), A.cols()));
  const detail::ScaledMatrix<T> scaled = detail::scaled_matrix("low_rank", A);
  const auto V = detail::row_basis(detail::checked_sketch("low_rank", sketch, "A", A));
  const auto RV = detail::checked_sketch("low_rank", R, "V", detail::Matrix<T>(V.conjugate()));
  auto RAt = detail::checked_sketch("low_rank", R, "A", A.transpose());
  RAt *= scaled.scale();
  return detail::best_in_sketched_row_space(scaled, V, RV, RAt, k);
}

}  // namespace sketchls::inline SKETCHLS_ABI
