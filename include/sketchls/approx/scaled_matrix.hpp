// The user's matrix as the low-rank algorithms see it: finite, and scaled by a power of two to a
// norm near 1, so that no square overflows or underflows. The matrix is not copied.
#pragma once

#include <cassert>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <limits>
#include <memory>
#include <sketchls/linalg/dense/inspect.hpp>
#include <sketchls/linalg/dense/orthonormal.hpp>
#include <sketchls/operator/sparse.hpp>
#include <string_view>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The Frobenius norm, from the norms of the columns.
inline double total_norm(const Vector<double>& norms) { return norm(norms.data(), norms.size()); }

/// factor·A − L·Vᴴ, formed entry by entry, so that nothing cancels in its norm.
template <Number T>
class DifferenceBlocks final : public Blocks<T> {
 public:
  DifferenceBlocks(const Blocks<T>& A, RealOf<T> factor, const Matrix<T>& L, const Matrix<T>& V)
      : Blocks<T>(A.rows(), A.cols(), false),
        A_(&A),
        factor_(factor),
        L_(tile_of(L)),
        V_(tile_of(V)) {}

  Tile<const T> block(const Window& window, Buffer<T>& scratch) const override {
    Buffer<T> inner;
    const Tile<T> difference = scratch.tile(window.rows, window.cols);
    set_zero(difference);
    add_tile(difference, A_->block(window, inner), factor_);
    add_product(difference, L_.middle_rows(window.row, window.rows),
                V_.middle_rows(window.col, window.cols).adjoint(), -1);
    return difference;
  }

 private:
  const Blocks<T>* A_;
  RealOf<T> factor_;
  Tile<const T> L_;
  Tile<const T> V_;
};

/// A seed whose sketches are independent of those that the user makes from `seed`.
inline Seed private_seed(Seed seed, std::uint64_t use) {
  return {RandomBits(seed, Stream::low_rank)(use)};
}

struct Distance {
  double value = 0;
  bool estimated = false;
};

template <Number T>
class ScaledMatrix {
  using Real = RealOf<T>;

 public:
  /// Reads A once, and throws std::invalid_argument if an entry or the norm is not finite.
  template <std::derived_from<BlockOperator<T>> Stored>
  ScaledMatrix(std::string_view caller, const Stored& A)
      : A_(std::make_shared<Stored>(A)),
        adjoint_(static_cast<const BlockOperator<T>*>(A.adjoint().release())) {
    constexpr double headroom = 16;  // for the partial sums of a sketch
    const double size = total_norm((rows() < cols() ? adjoint_ : A_)->column_norms());
    if (!is_finite(size) || size > (std::numeric_limits<Real>::max)() / headroom) {
      A.require_finite_matrix(caller, "A");
      fail(caller, "the norm of A is too close to overflow; scale A down");
    }
    scale_ = unit_scale(static_cast<Real>(size));
    norm_ = size * scale_;
  }

  [[nodiscard]] ScaledMatrix adjoint() const {
    ScaledMatrix result = *this;
    std::swap(result.A_, result.adjoint_);
    return result;
  }

  [[nodiscard]] Index rows() const { return A_->shape().rows; }
  [[nodiscard]] Index cols() const { return A_->shape().cols; }
  [[nodiscard]] const Operator<T>& unscaled() const { return *A_; }

  /// This matrix is the user's times scale(), and norm() is its Frobenius norm.
  [[nodiscard]] Real scale() const { return scale_; }
  [[nodiscard]] double norm() const { return norm_; }

  /// out = A·X.
  void multiply(Tile<T> out, ConstTile<T> X) const {
    assert(out.rows == rows() && X.rows == cols() && out.cols == X.cols);
    parallel_set_zero(out);
    const int exponent = std::ilogb(scale_);
    if (std::abs(exponent) < std::numeric_limits<Real>::max_exponent / 4) {
      return A_->multiply(out, X, scale_);
    }
    // Near either end of the range, half of the scaling must come before the products.
    auto scaled = zeros<Matrix<T>>(X.rows, X.cols);
    add_tile(tile_of(scaled), X, std::ldexp(Real(1), exponent / 2));
    A_->multiply(out, tile_of(scaled), std::ldexp(Real(1), exponent - exponent / 2));
  }

  /// ‖A − L·Vᴴ‖_F. Visiting every entry of a large sparse A would cost far more than the rest of
  /// the work, so there the distance is that between sketches of the two.
  [[nodiscard]] Distance distance_to(const Matrix<T>& L, const Matrix<T>& V, Seed seed) const {
    constexpr Index probes = 256;  // a standard deviation of 1/√(2·probes) = 4.4 % at worst
    constexpr Index nonzeros = 8;
    constexpr Index always_affordable = Index{1} << 22;  // entries; a few milliseconds
    const double affordable =
        static_cast<double>(always_affordable + capped_product(probes, rows() + cols())) +
        nonzeros * A_->shape().entries;
    if (static_cast<double>(rows()) * static_cast<double>(cols()) <= affordable) {
      return {total_norm(column_norms(DifferenceBlocks<T>(A_->blocks(), scale_, L, V)))};
    }
    // The sketch mixes the stored lines, rows or columns, so that each is hashed only once.
    if (!A_->blocks().row_major()) return adjoint().distance_to(V, L, seed);
    const SparseSign<T> S(probes, rows(), private_seed(seed, 1), nonzeros);
    auto memory = zeros<Matrix<T>>(cols(), probes);
    const Tile<T> SA = tile_of(memory).transposed();
    A_->add_sketch(S, SA, 0);
    const double size =
        total_norm(column_norms(DifferenceBlocks<T>(DenseBlocks<T>(SA), scale_, S.apply(L), V)));
    return {.value = size, .estimated = true};
  }

 private:
  std::shared_ptr<const BlockOperator<T>> A_;
  std::shared_ptr<const BlockOperator<T>> adjoint_;
  Real scale_ = 1;
  double norm_ = 0;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
