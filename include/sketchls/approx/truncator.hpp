// Chooses the route to a truncated SVD. The iteration runs on A itself or, where that is cheaper
// and proves accurate enough, on the small factor R with RᴴR ≈ AᴴA.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <sketchls/approx/krylov.hpp>
#include <sketchls/linalg/dense/cholesky.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// A must not be wide, and must outlive this. Several ranks share one Gram matrix.
template <Number T>
class Truncator {
 public:
  Truncator(const ScaledMatrix<T>& A, const LowRankOptions& options) : A_(A), options_(options) {}

  LowRank<T> operator()(Index rank) {
    if (gram_is_promising(rank)) {
      if (auto result = through_gram(rank)) return std::move(*result);
    }
    return BlockKrylov<T>(A_, rank, options_).result();
  }

 private:
  // The Gram matrix is formed in single precision, which is twice as fast.
  static constexpr double unit = machine_epsilon<Single<T>>;

  // What its rounding errors E can add to the squared error: √(2k)·‖E‖_F. That norm is about
  // 2·unit·‖A‖² on constant entries, whose errors do not cancel, and less on others.
  [[nodiscard]] double gram_error(Index rank) const {
    return std::sqrt(2 * static_cast<double>(rank)) * 32 * unit * A_.norm() * A_.norm();
  }

  // Added to the diagonal, this keeps the matrix positive definite and moves no eigenvector.
  [[nodiscard]] double shift() const { return 2 * unit * A_.norm() * A_.norm(); }

  [[nodiscard]] bool gram_is_promising(Index rank) const {
    // The Gram matrix runs at twice the rate of a thin product, so it then costs two iterations.
    constexpr Index most_blocks = 32;
    constexpr int most_exponent = 20;       // the squares stay well inside the range of float
    constexpr double likely_error = 0.125;  // of ‖A‖; a smaller one may waste the attempt
    const Index d = A_.cols();
    const bool cheap = R_.has_value() || d <= most_blocks * krylov_block(rank, d);
    const bool dense = A_.unscaled().shape().storage == Storage::dense;
    return cheap && dense && rank > 0 && rank < d && A_.rows() >= 4 * d &&
           std::abs(std::ilogb(A_.scale())) <= most_exponent &&
           squared_slack(likely_error * A_.norm(), options_.epsilon) > 2 * gram_error(rank);
  }

  // Empty if the factorisation breaks down.
  [[nodiscard]] Matrix<T> gram_factor() const {
    Matrix<T> R =
        A_.unscaled().gram(RightHandSides<T>::none(A_.rows()), {Precision::single}, nullptr);
    scale(R.data(), T(A_.scale() * A_.scale()), R.size());
    for (Index j = 0; j < R.cols(); ++j) R(j, j) += static_cast<RealOf<T>>(shift());
    if (!cholesky(tile_of(R)).empty()) R.resize(0, 0);
    return R;
  }

  // Half of ε goes to the iteration, and the other half must cover the rounding errors.
  std::optional<LowRank<T>> through_gram(Index rank) {
    if (!R_) R_ = gram_factor();
    if (R_->size() == 0) return std::nullopt;
    LowRankOptions tighter = options_;
    tighter.epsilon /= 2;
    const ScaledMatrix<T> R = scaled_matrix("low_rank", *R_);
    const LowRank<T> reduced = BlockKrylov<T>(R, rank, tighter).result();
    const double excess = squared_slack(reduced.error, tighter.epsilon) + gram_error(rank);
    const double tail =
        reduced.error * reduced.error - static_cast<double>(A_.cols() - rank) * shift();
    if (excess > squared_slack(std::sqrt(std::max<double>(tail, 0)), options_.epsilon)) {
      return std::nullopt;
    }
    LowRank<T> result = best_in_row_space(A_, reduced.V, rank);
    result.iterations = reduced.iterations;
    result.converged = reduced.converged;
    return result;
  }

  const ScaledMatrix<T>& A_;
  LowRankOptions options_;
  std::optional<Matrix<T>> R_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
