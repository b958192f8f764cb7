// Matrix products on one thread, blocked for the caches as in Goto and van de Geijn (2008).
#pragma once

#include <algorithm>
#include <cassert>
#include <sketchls/kernel/dense/copy.hpp>
#include <sketchls/kernel/dense/prefetcher.hpp>
#include <sketchls/kernel/dense/tile.hpp>
#include <sketchls/kernel/simd/simd.hpp>
#include <utility>

#define SKETCHLS_DETAIL_LOOPS "sketchls/kernel/dense/product.inl"
#include <sketchls/kernel/simd/each_set.inl>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// A multiple of this many rows fills whole vectors, whatever the instruction set.
template <Number T>
inline constexpr Index tile_rows = per_line<T>;

/// A multiple of this many columns fills whole tiles of inner products.
inline constexpr Index tile_cols = 6;

/// C += sign·A·B, for any strides.
template <Number T>
void add_product(Tile<T> C, ConstTile<T> A, ConstTile<T> B, RealOf<T> sign = 1,
                 Wanted wanted = Wanted::all) {
  assert(C.rows == A.rows && A.cols == B.rows && B.cols == C.cols);
  if (!C.empty() && A.cols > 0) SKETCHLS_DETAIL_DISPATCH(product_loop<T>(C, A, B, sign, wanted));
}

/// C += A·R in half the work, for an R that is zero below its diagonal.
template <Number T>
void add_triangular_product(Tile<T> C, ConstTile<T> A, ConstTile<T> R) {
  assert(C.rows == A.rows && A.cols == R.rows && R.cols == C.cols);
  if (!C.empty() && A.cols > 0)
    SKETCHLS_DETAIL_DISPATCH(add_packed_products<T>(C, A, R, 1, Wanted::all, true));
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
