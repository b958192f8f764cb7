// Products and orthonormal bases of the dense matrices that the approximations work with. They
// run on the library's kernels, because Eigen's products change with the number of threads.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>
#include <sketchls/linalg/dense/cholesky.hpp>
#include <sketchls/linalg/dense/gram.hpp>
#include <sketchls/linalg/dense/householder.hpp>
#include <sketchls/linalg/dense/product.hpp>
#include <sketchls/linalg/dense/scaling.hpp>
#include <sketchls/linalg/dense/triangular.hpp>
#include <sketchls/linalg/dense/tsqr.hpp>
#include <sketchls/linalg/views.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
Tile<const T> conjugate_of(Tile<const T> M) {
  return M.adjoint().transposed();
}

template <Number T>
void parallel_set_zero(Tile<T> out) {
  constexpr Index least_entries = Index{1} << 17;
  const Chunks chunks(out.cols, least_entries / (out.rows + 1));
  parallel_for(chunks.count(),
               [&](Index c) { set_zero(out.middle_cols(chunks.begin(c), chunks.size(c))); });
}

/// out = A·B.
template <Number T>
void multiply(Tile<T> out, ConstTile<T> A, ConstTile<T> B) {
  parallel_set_zero(out);
  parallel_add_product(out, A, B);
}

/// Overwrites the first columns of a tall M with M·Y.
template <Number T>
void multiply_in_place(Tile<T> M, ConstTile<T> Y) {
  const Chunks chunks(M.rows, 192, tile_rows<T>, Index{1} << 30);  // a chunk stays in the cache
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
    const T pivot = qr.packed()(j, j);
    if (std::abs(pivot) > machine_epsilon<T>) M.col(j) *= pivot / std::abs(pivot);
  }
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
