// Arithmetic with the dense panels of a supernodal factor, whose rows are scattered.
#pragma once

#include <algorithm>
#include <cassert>
#include <sketchls/kernel/dense/tile.hpp>
#include <sketchls/kernel/simd/simd.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Consecutive columns of a lower triangular L. The first rows are those of the columns themselves,
/// and their diagonal holds reciprocals. What lies above it has no meaning.
template <Number T>
struct Panel {
  /// It has contiguous columns.
  Tile<const T> entries;
  /// The number of each row in L, rising.
  const int* rows = nullptr;
};

/// Right-hand sides, a row after another, from row number `first` on.
template <Number T>
struct RowTable {
  T* data = nullptr;
  Index cols = 0;
  Index first = 0;

  [[nodiscard]] T* row(Index i) const { return data + (i - first) * cols; }
};

/// C(rows[i], cols[j]) −= Σₖ left(i, k)·conj(right(j, k)). All three tiles have contiguous columns,
/// and the indices rise. Only the entries with j ≤ i + skew are wanted, but others may change too.
template <Number T>
struct ScatteredUpdate {
  Tile<T> C;
  const int* rows = nullptr;
  const int* cols = nullptr;
  Tile<const T> left;
  Tile<const T> right;
  Index skew = 0;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail

#define SKETCHLS_DETAIL_LOOPS "sketchls/kernel/sparse/supernode.inl"
#include <sketchls/kernel/simd/each_set.inl>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// It reads both factors in place, which suits those of few columns.
template <Number T>
void subtract_in_place(const ScatteredUpdate<T>& update) {
  assert(update.left.col_stride == update.right.col_stride);
  SKETCHLS_DETAIL_DISPATCH_TO_AVX2(scattered_update_loop(update));
}

/// X(L.rows[i], :) −= L(i, :)·Y, for any block of a panel. Y has the columns of X.
template <Number T>
void subtract_from_rows(const RowTable<T>& X, const Panel<T>& L, const T* Y) {
  SKETCHLS_DETAIL_DISPATCH_TO_AVX2(subtract_from_rows_loop(X, L, Y));
}

/// One panel's part of X = L⁻¹·X. What the rows from spill.first on would get goes to `spill`.
template <Number T>
void solve_panel(const Panel<T>& L, const RowTable<T>& X, const RowTable<T>& spill) {
  SKETCHLS_DETAIL_DISPATCH_TO_AVX2(solve_panel_loop(L, X, spill));
}

/// One panel's part of X = L⁻ᴴ·X.
template <Number T>
void solve_panel_adjoint(const Panel<T>& L, const RowTable<T>& X) {
  SKETCHLS_DETAIL_DISPATCH_TO_AVX2(solve_panel_adjoint_loop(L, X));
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
