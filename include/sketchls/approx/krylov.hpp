// Low-rank approximation by a restarted block Krylov method on the short side of A (Musco and
// Musco, "Randomized block Krylov methods for stronger and faster approximate singular value
// decomposition"). Each iteration adds the residuals of the leading Ritz vectors to the subspace.
#pragma once

#include <algorithm>
#include <cassert>
#include <cmath>
#include <sketchls/approx/projection.hpp>
#include <sketchls/linalg/dense/cholesky.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Extra vectors open a gap below the k-th singular value. Two iterations would span a short side
/// anyway, so that is taken whole.
inline Index krylov_block(Index rank, Index side) {
  if (rank == 0) return 0;
  const Index block = round_up(rank + std::max<Index>(rank / 8, 8), tile_cols);
  return 3 * block >= side ? side : block;
}

/// How far the square of this error may lie above the least.
inline double squared_slack(double error, double epsilon) {
  return error * error * (1 - 1 / ((1 + epsilon) * (1 + epsilon)));
}

template <Number T>
class BlockKrylov {
 public:
  /// Does all the work. A must not be wide, and 0 ≤ rank ≤ A.cols().
  BlockKrylov(const ScaledMatrix<T>& A, Index rank, const LowRankOptions& options)
      : A_(A),
        options_(options),
        rank_(rank),
        block_(krylov_block(rank, A.cols())),
        capacity_(std::min<Index>(most_blocks * block_, A.cols())),
        V_(A.cols(), capacity_),
        W_(W_memory_.tile(A.rows(), capacity_)),
        gram_(Matrix<T>::Zero(capacity_, capacity_)) {
    assert(rank >= 0 && rank <= A.cols() && A.cols() <= A.rows());
    start();
    converged_ = is_exact();
    while (!converged_ && iterations_ < options.max_iterations) {
      const double gain = iterate();
      ++iterations_;
      converged_ = is_exact() || has_converged(gain);
    }
  }

  [[nodiscard]] LowRank<T> result() const {
    const Distance error =
        A_.is_matrix_free() ? projection().measured_error(A_, rank_, options_.seed) : error_;
    LowRank<T> result = projection().factors(A_, rank_, error);
    result.iterations = iterations_;
    result.converged = converged_;
    return result;
  }

 private:
  // The subspace grows to this many blocks, and then restarts from the best half.
  static constexpr Index most_blocks = 4;
  // Rounding moves A·V by about this fraction of ‖A‖.
  static constexpr double rounding = 4 * machine_epsilon<T>;

  [[nodiscard]] Projection<T> projection() const {
    return {W_.middle_cols(0, size_), tile_of(V_).middle_cols(0, size_), spectrum_};
  }

  // The first block is the row space of a Gaussian sketch.
  void start() {
    if (block_ == A_.cols() || block_ == 0) {
      V_.setIdentity();
      return admit(block_);
    }
    const Tile<T> G = W_.middle_cols(0, block_);
    fill_gaussian(G, private_seed(options_.seed, 0));
    extend(G);
  }

  // Returns the fall in the squared error, as a difference of terms that are no larger than it.
  double iterate() {
    if (size_ + block_ > capacity_ && capacity_ < A_.cols()) restart();
    const Index old_size = size_;
    const double old_tail = spectrum_.energy_from(rank_);
    const Index width = std::min<Index>(block_, capacity_ - size_);
    const Tile<T> ritz = W_.middle_cols(size_, width);
    multiply(ritz, W_.middle_cols(0, size_), tile_of(spectrum_.vectors).middle_cols(0, width));
    extend(ritz);
    const double added = R_.rightCols(size_ - old_size).squaredNorm();
    return added - (spectrum_.energy_from(rank_) - old_tail);
  }

  // Adds the span of Aᴴ·X. Householder's basis stays orthonormal even if that adds nothing new.
  void extend(Tile<const T> X) {
    Matrix<T> basis(V_.rows(), size_ + X.cols);
    basis.leftCols(size_) = V_.leftCols(size_);
    A_.adjoint().multiply(tile_of(basis).middle_cols(size_, X.cols), X);
    V_.middleCols(size_, X.cols) = Householder<T>(std::move(basis)).basis(size_);
    admit(X.cols);
  }

  // Takes the next `width` columns of V into the subspace.
  void admit(Index width) {
    const Tile<T> fresh = W_.middle_cols(size_, width);
    A_.multiply(fresh, tile_of(V_).middle_cols(size_, width));
    size_ += width;
    const Tile<const T> W = W_.middle_cols(0, size_);
    // WᴴW gives the factor several times faster than QR, but moves squares by about u·‖A‖².
    // The factor is never inverted, so its condition does not matter: only that error does.
    constexpr double margin = 1000;  // long sums have been seen to reach this multiple of u
    const double gram_error = margin * machine_epsilon<T> * A_.norm() * A_.norm();
    use_gram_ = use_gram_ && slack(A_.norm()) > gram_error && size_ < A_.cols();
    if (use_gram_) {
      multiply(tile_of(gram_).block(0, size_ - width, size_, width), W.adjoint(), fresh);
      R_ = gram_.topLeftCorner(size_, size_);
      use_gram_ = cholesky(tile_of(R_)).empty();
    }
    if (use_gram_) {
      analyse();
      use_gram_ = slack(error_.value) > gram_error;
    }
    if (!use_gram_) {
      R_ = triangular_factor(DenseBlocks<T>(W));
      analyse();
    }
  }

  void analyse() {
    spectrum_ = spectrum_of_factor(R_);
    error_ = projection().error(A_, rank_, options_.seed);
  }

  void restart() {
    const Index kept = capacity_ / 2;
    const Tile<const T> Y = tile_of(spectrum_.vectors).middle_cols(0, kept);
    multiply_in_place(W_.middle_cols(0, size_), Y);
    multiply_in_place(tile_of(V_).middle_cols(0, size_), Y);
    size_ = kept;
    spectrum_.values.conservativeResize(kept);
    spectrum_.vectors.setIdentity(kept, kept);
    gram_.setZero();
    gram_.diagonal().head(kept) = spectrum_.values.cwiseAbs2().template cast<T>();
  }

  [[nodiscard]] double slack(double error) const { return squared_slack(error, options_.epsilon); }

  [[nodiscard]] bool is_exact() const {
    return rank_ == 0 || size_ == A_.cols() || error_.value <= rounding * A_.norm();
  }

  // Whether the gains still to come fit in the slack. They are bounded by a multiple of the last.
  [[nodiscard]] bool has_converged(double gain) const {
    if (gain <= rounding * A_.norm() * error_.value) return true;
    // With no gap in the spectrum the excess falls like 1/q², which leaves q/2 times the last gain.
    // Restarts slow that down.
    const auto q = static_cast<double>(iterations_);
    const double slow = 2 * q;
    // A direction that matters may still be hidden. Its squared singular value is at least `least`,
    // so the start had a component along it, which Chebyshev's polynomial has since amplified.
    const double allowed = slack(error_.value);
    const double least = square(rank_ - 1) + allowed / static_cast<double>(rank_);
    const double floor = std::max<double>(square(block_ - 1), machine_epsilon<T> * least);
    if (floor <= 0) return true;
    const double overlap = static_cast<double>(block_) * least / (error_.value * error_.value);
    const double growth = std::cosh(std::min<double>(q * std::acosh(2 * least / floor - 1), 50));
    const double hidden = 4 / (overlap * growth * growth);
    return gain * (slow + hidden) <= allowed;
  }

  [[nodiscard]] double square(Index j) const { return abs_squared<double>(spectrum_.values(j)); }

  const ScaledMatrix<T>& A_;
  LowRankOptions options_;
  Index rank_;
  Index block_;
  Index capacity_;
  Index size_ = 0;  // the columns of V and W in use

  Matrix<T> V_;  // orthonormal
  Buffer<T> W_memory_;
  Tile<T> W_;       // A·V
  Matrix<T> gram_;  // the upper triangle of WᴴW, while use_gram_ holds
  Matrix<T> R_;     // RᴴR = WᴴW
  Spectrum<T> spectrum_;
  Distance error_;

  Index iterations_ = 0;
  bool use_gram_ = true;
  bool converged_ = false;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
