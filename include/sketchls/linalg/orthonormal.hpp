// Products and orthonormal bases of the dense matrices that the approximations work with. They
// run on the library's kernels, because Eigen's products change with the number of threads.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>
#include <sketchls/kernel/dense/reflector.hpp>
#include <sketchls/linalg/cholesky.hpp>
#include <sketchls/linalg/gram.hpp>
#include <sketchls/linalg/product.hpp>
#include <sketchls/linalg/scaling.hpp>
#include <sketchls/linalg/triangular.hpp>
#include <sketchls/linalg/tsqr.hpp>
#include <sketchls/linalg/views.hpp>
#include <utility>

namespace sketchls::detail {

template <Number T>
Tile<const T> conjugate_of(Tile<const T> M) {
  return M.adjoint().transposed();
}

/// out = factor·A·B.
template <Number T>
void multiply(Tile<T> out, ConstTile<T> A, ConstTile<T> B, RealOf<T> factor = 1) {
  constexpr Index least_entries = Index{1} << 17;
  const Chunks chunks(out.cols, least_entries / (out.rows + 1));
  parallel_for(chunks.count(),
               [&](Index c) { set_zero(out.middle_cols(chunks.begin(c), chunks.size(c))); });
  parallel_add_product(out, A, B, factor);
}

/// Overwrites the first columns of a tall M with M·Y.
template <Number T>
void multiply_in_place(Tile<T> M, ConstTile<T> Y) {
  const Chunks chunks(M.rows, 192, outer_rows<T>, Index{1} << 30);  // a chunk stays in the cache
  parallel_for<Buffer<T>>(chunks.count(), [&](Buffer<T>& scratch, Index c) {
    const Tile<T> rows = M.middle_rows(chunks.begin(c), chunks.size(c));
    const Tile<T> sum = scratch.tile(rows.rows, Y.cols);
    set_zero(sum);
    add_product(sum, rows, Y);
    copy_tile(rows.middle_cols(0, Y.cols), sum);
  });
}

/// The square upper triangular R with RᴴR = AᴴA, by Householder QR.
template <Number T>
Matrix<T> triangular_factor(const Blocks<T>& A) {
  TsqrFactor<T> triangle(A.cols(), 0);
  if (A.cols() > 0) triangle.add_rows(A, DenseBlocks<T>());
  return std::move(triangle.rows);
}

/// M = Q·R for a tall M, with Q = I − Y·F·Yᴴ kept, so that it can be written out, which TsqrFactor
/// cannot do. The columns are halved recursively, which leaves nearly all the work to products
/// (Elmroth and Gustavson).
template <Number T>
class Householder {
 public:
  explicit Householder(Matrix<T> M)
      : Y_(std::move(M)), F_(Matrix<T>::Zero(Y_.cols(), Y_.cols())), R_(F_) {
    if (Y_.cols() > 0) factor(0, Y_.cols());
  }

  [[nodiscard]] const Matrix<T>& triangle() const { return R_; }

  /// The columns of the thin Q from `first` on. They are orthonormal whatever the rank of M.
  [[nodiscard]] Matrix<T> basis(Index first = 0) const {
    const Index count = Y_.cols() - first;
    const Matrix<T> amounts =
        product<T>(tile_of(F_), tile_of(Y_).middle_rows(first, count).adjoint());
    auto Q = zeros<Matrix<T>>(Y_.rows(), count);
    Q.middleRows(first, count).setIdentity();
    parallel_add_product(tile_of(Q), tile_of(Y_), tile_of(amounts), -1);
    return Q;
  }

 private:
  void factor(Index first, Index count) {
    if (count == 1) {
      T& head = Y_(first, first);
      F_(first, first) = make_reflector(head, &head + 1, Y_.rows() - first - 1);
      R_(first, first) = std::exchange(head, T(1));
      return;
    }
    const Index half = count / 2;
    const Index rest = count - half;
    const Index middle = first + half;
    const Tile<T> left = tile_of(Y_).block(first, first, Y_.rows() - first, half);
    const Tile<T> right = tile_of(Y_).block(first, middle, Y_.rows() - first, rest);
    const Tile<const T> left_F = tile_of(F_).block(first, first, half, half);
    factor(first, half);
    const Matrix<T> amounts =
        product<T>(left_F.adjoint(), tile_of(product<T>(left.adjoint(), right)));
    parallel_add_product(right, left, tile_of(amounts), -1);
    copy_tile(tile_of(R_).block(first, middle, half, rest), right.middle_rows(0, half));
    set_zero(right.middle_rows(0, half));
    factor(middle, rest);
    const Matrix<T> overlaps = product<T>(left_F, tile_of(product<T>(left.adjoint(), right)));
    parallel_add_product(tile_of(F_).block(first, middle, half, rest), tile_of(overlaps),
                         tile_of(F_).block(middle, middle, rest, rest), -1);
  }

  Matrix<T> Y_;
  Matrix<T> F_;
  Matrix<T> R_;
};

/// Gram–Schmidt's result on the columns of a tall M, with new directions for dependent ones.
template <Number T>
void orthonormalise(Matrix<T>& M) {
  const Index k = M.cols();
  if (k == 0) return;
  Matrix<T> R = gram<T>(DenseBlocks<T>(tile_of(M)), DenseBlocks<T>());
  Matrix<T> inverse = Matrix<T>::Identity(k, k);
  // Columns that are nearly orthonormal already lose nothing through their Gram matrix.
  if (cholesky(tile_of(R)).empty() && (R - inverse).norm() < RealOf<T>(0.25)) {
    solve_upper<T>(tile_of(R), tile_of(inverse));
    return multiply_in_place(tile_of(M), tile_of(inverse));
  }
  const Householder<T> qr(std::move(M));
  M = qr.basis();
  for (Index j = 0; j < k; ++j) {
    const T pivot = qr.triangle()(j, j);
    if (std::abs(pivot) > machine_epsilon<T>) M.col(j) *= pivot / std::abs(pivot);
  }
}

}  // namespace sketchls::detail
