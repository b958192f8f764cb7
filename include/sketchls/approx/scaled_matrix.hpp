// The user's matrix as the low-rank algorithms see it: finite, and scaled by a power of two to a
// norm near 1, so that no square overflows or underflows. The matrix is not copied.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <functional>
#include <limits>
#include <memory>
#include <sketchls/core/parallel.hpp>
#include <sketchls/kernel/dense/vector.hpp>
#include <sketchls/linalg/inspect.hpp>
#include <sketchls/linalg/orthonormal.hpp>
#include <sketchls/linalg/sparse_product.hpp>
#include <sketchls/sketch/sparse_sign.hpp>
#include <string_view>
#include <vector>

namespace sketchls::detail {

template <Number T>
DenseBlocks<T> transpose_of(const DenseBlocks<T>& A) {
  return DenseBlocks<T>(A.tile().transposed());
}

template <Number T, std::integral I>
SparseBlocks<T, I> transpose_of(const SparseBlocks<T, I>& A) {
  return A.transposed();
}

template <Number T>
Index stored_entries(const DenseBlocks<T>& A) {
  return A.rows() * A.cols();
}

template <Number T, std::integral I>
Index stored_entries(const SparseBlocks<T, I>& A) {
  return A.entries();
}

template <class View>
  requires requires(const View& A) { column_norms(A); }
double frobenius_norm(const View& A) {
  const Vector<double> norms = column_norms(A);
  return norm(norms.data(), norms.size());
}

/// out = factor·A·X, or factor·Aᴴ·X.
template <Number T>
void multiply(Tile<T> out, const DenseBlocks<T>& A, bool adjoint, ConstTile<T> X,
              RealOf<T> factor) {
  multiply(out, adjoint ? A.tile().adjoint() : A.tile(), X, factor);
}

template <Number T, std::integral I>
void multiply(Tile<T> out, const SparseBlocks<T, I>& matrix, bool adjoint, ConstTile<T> X,
              RealOf<T> factor) {
  set_zero(out);
  parallel_add_product(out, adjoint ? matrix.adjoint() : matrix, X, factor);
}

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

/// The kind of storage is erased, so that the algorithms are compiled once for each scalar type.
template <Number T>
class ScaledMatrix {
  using Real = RealOf<T>;

 public:
  /// A or its transpose. Reads A once, and throws std::invalid_argument if an entry or the norm is
  /// not finite.
  template <std::derived_from<Blocks<T>> View>
  ScaledMatrix(std::string_view caller, const View& A, bool transposed = false)
      : entries_(stored_entries(A)) {
    const auto view = std::make_shared<const View>(transposed ? transpose_of(A) : A);
    A_ = view;
    multiply_ = [view](Tile<T> out, bool adjoint, Tile<const T> X, Real factor) {
      multiply(out, *view, adjoint, X, factor);
    };
    if constexpr (!std::same_as<View, DenseBlocks<T>>) {
      sketch_ = [view](const SparseSign<T>& S, Tile<T> SA) {
        add_rows(S, SA, view->row_major() ? *view : view->transposed(), 0);
      };
    }
    constexpr double headroom = 16;  // for the partial sums of a sketch
    const double size = frobenius_norm(*view);
    if (!is_finite(size) || size > (std::numeric_limits<Real>::max)() / headroom) {
      require_finite(caller, "A", A);
      fail(caller, "the norm of A is too close to overflow; scale A down");
    }
    scale_ = unit_scale(static_cast<Real>(size));
    norm_ = size * scale_;
  }

  [[nodiscard]] Index rows() const { return A_->rows(); }
  [[nodiscard]] Index cols() const { return A_->cols(); }

  [[nodiscard]] bool is_dense() const { return !sketch_; }
  [[nodiscard]] const Blocks<T>& unscaled() const { return *A_; }

  /// This matrix is the user's times scale(), and norm() is its Frobenius norm.
  [[nodiscard]] Real scale() const { return scale_; }
  [[nodiscard]] double norm() const { return norm_; }

  /// out = A·X, or Aᴴ·X.
  void times(Tile<T> out, bool adjoint, ConstTile<T> X) const {
    const int exponent = std::ilogb(scale_);
    if (std::abs(exponent) < std::numeric_limits<Real>::max_exponent / 4) {
      return multiply_(out, adjoint, X, scale_);
    }
    // Near either end of the range, half of the scaling must come before the products.
    const Real before = std::ldexp(Real(1), exponent / 2);
    auto scaled = zeros<Matrix<T>>(X.rows, X.cols);
    add_tile(tile_of(scaled), X, before);
    multiply_(out, adjoint, tile_of(scaled), std::ldexp(Real(1), exponent - exponent / 2));
  }

  /// ‖A − L·Vᴴ‖_F. Visiting every entry of a large sparse A would cost far more than the rest of
  /// the work, so there the distance is that between sketches of the two.
  [[nodiscard]] Distance distance_to(const Matrix<T>& L, const Matrix<T>& V, Seed seed) const {
    constexpr Index probes = 256;  // a standard deviation of 1/√(2·probes) = 4.4 % at worst
    constexpr Index nonzeros = 8;
    constexpr Index small = Index{1} << 22;
    const Index affordable = small + probes * (rows() + cols()) + 8 * entries_;
    if (cols() == 0 || rows() <= affordable / cols()) {
      return {frobenius_norm(DifferenceBlocks<T>(*A_, scale_, L, V))};
    }
    // The sketch mixes the stored lines, rows or columns, so that each is hashed only once.
    const bool by_rows = A_->row_major();
    const Matrix<T>& mixed = by_rows ? L : V;
    const SparseSign<T> S(probes, mixed.rows(), private_seed(seed, 1), nonzeros);
    auto lines = zeros<Matrix<T>>(by_rows ? cols() : rows(), probes);
    sketch_(S, tile_of(lines).transposed());
    auto factor = zeros<Matrix<T>>(probes, mixed.cols());
    add_rows(S, tile_of(factor), hold(mixed).view, 0);
    const DenseBlocks<T> sketched(by_rows ? tile_of(lines).transposed() : tile_of(lines));
    const DifferenceBlocks<T> difference(sketched, scale_, by_rows ? factor : L,
                                         by_rows ? V : factor);
    return {frobenius_norm(difference), true};
  }

 private:
  std::shared_ptr<const Blocks<T>> A_;
  std::function<void(Tile<T>, bool, Tile<const T>, Real)> multiply_;
  std::function<void(const SparseSign<T>&, Tile<T>)> sketch_;  // empty for a dense A
  Index entries_;
  Real scale_ = 1;
  double norm_ = 0;
};

}  // namespace sketchls::detail
