// The two products of a pass over a row-major sparse matrix, fused a row at a time.
#pragma once

#include <algorithm>
#include <cassert>
#include <concepts>
#include <sketchls/kernel/simd/simd.hpp>
#include <sketchls/kernel/sparse/sparse_blocks.hpp>

#define SKETCHLS_DETAIL_LOOPS "sketchls/kernel/sparse/pass.inl"
#include <sketchls/kernel/simd/each_set.inl>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// R −= A·X and then G += Aᴴ·R, for the rows of A from `first` on. R has contiguous rows with no
/// gaps. `XG` is [X G] in the same layout, so that an entry of A finds both in one cache line.
template <Number T, std::integral StorageIndex>
void sparse_pass_rows(const SparseBlocks<T, StorageIndex>& A, Index first, Tile<Double<T>> R,
                      Double<T>* XG) {
  assert(A.row_major() && R.row_stride == R.cols && R.col_stride == 1);
  if (R.cols == 1) return SKETCHLS_DETAIL_BASELINE::sparse_pass_loop<1>(A, first, R, XG);
  if (R.cols == 2) return SKETCHLS_DETAIL_BASELINE::sparse_pass_loop<2>(A, first, R, XG);
  SKETCHLS_DETAIL_DISPATCH_TO_AVX2(sparse_pass_loop<0>(A, first, R, XG));
}

/// Adds the squared norms of the columns of such an R to `squares`.
template <Number T>
void add_column_squares(Tile<T> R, double* squares) {
  SKETCHLS_DETAIL_DISPATCH_TO_AVX2(squares_loop(R, squares));
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
