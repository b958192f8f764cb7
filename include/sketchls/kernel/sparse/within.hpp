// The pass over indicators from which the mean of each run of rows has been taken.
#pragma once

#include <cassert>
#include <sketchls/kernel/dense/tile.hpp>
#include <sketchls/kernel/simd/simd.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// √W·(I − P)·D. Each row of D has `per_row` ones. The rows are cut into runs, and P gives each row
/// the weighted mean of its run.
struct WithinRows {
  Index per_row = 0;
  /// The columns of the ones, row by row.
  const int* cols = nullptr;
  /// Run g has the rows from starts[g] to starts[g + 1] − 1, which may be none. The pass is most
  /// accurate if the heaviest of them comes first.
  const int* starts = nullptr;
  /// The square roots of the weights, or null if all are 1.
  const double* roots = nullptr;
  /// One over the weight of each run.
  const double* inverse_weights = nullptr;

  [[nodiscard]] double root(Index row) const { return roots == nullptr ? 1 : roots[row]; }
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail

#define SKETCHLS_DETAIL_LOOPS "sketchls/kernel/sparse/within.inl"
#include <sketchls/kernel/simd/each_set.inl>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// As sparse_pass_rows, for the whole runs from `first_run` on that R has rows for. Each run's mean
/// is also taken out of R.
template <Number T>
void within_pass_rows(const WithinRows& A, Index first_run, Tile<T> R, T* XG) {
  assert(R.row_stride == R.cols && R.col_stride == 1);
  SKETCHLS_DETAIL_DISPATCH_TO_AVX2(within_pass_loop(A, first_run, R, XG));
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
