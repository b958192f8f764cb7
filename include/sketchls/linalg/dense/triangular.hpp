// Triangular solves, halved recursively so that nearly all the work is in products. R is upper
// triangular; all tiles have contiguous columns.
#pragma once

#include <algorithm>
#include <cassert>
#include <sketchls/core/parallel.hpp>
#include <sketchls/kernel/dense/substitute.hpp>
#include <sketchls/kernel/dense/vector.hpp>
#include <sketchls/linalg/dense/product.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Triangles this small are solved by substitution.
inline constexpr Index small_triangle = 24;

/// Where to cut a larger triangle, so that its parts fill whole register tiles.
inline Index triangle_half(Index d) { return round_up(d / 2, small_triangle); }

/// What is solved with: R or Rᴴ, and whether a zero on its diagonal marks an unknown that is zero.
enum class TriangleForm { upper, adjoint, semidefinite_adjoint };

template <Number T>
void solve_small_triangle(Tile<const T> R, Tile<T> X, TriangleForm form) {
  const Index d = R.rows;
  const auto is_skipped = [&](Index j) {
    return form == TriangleForm::semidefinite_adjoint && R(j, j) == T(0);
  };
  // Many right-hand sides are turned into rows, unless a reciprocal would overflow.
  if (X.cols >= 8) {
    Buffer<T> memory;
    const Tile<T> both = memory.tile(d + X.cols, d).transposed();
    const Tile<T> U = both.middle_cols(X.cols, d);
    const Tile<T> rows = both.middle_cols(0, X.cols);
    copy_tile(U, R);
    Index j = 0;
    while (j < d && is_finite(U(j, j) = is_skipped(j) ? T(0) : T(1) / R(j, j))) ++j;
    if (j == d) {
      copy_tile(rows, X);
      form == TriangleForm::upper ? substitute_backward(U, rows)
                                  : substitute_forward(U.adjoint(), rows);
      return copy_tile(X, rows);
    }
  }
  for (Index j = d - 1; j >= 0 && form == TriangleForm::upper; --j) {
    for (Index c = 0; c < X.cols; ++c) {
      X(j, c) /= R(j, j);
      add_scaled(&X(0, c), &R(0, j), -X(j, c), j);
    }
  }
  for (Index j = 0; j < d && form != TriangleForm::upper; ++j) {
    for (Index c = 0; c < X.cols; ++c) {
      X(j, c) = is_skipped(j) ? T(0) : (X(j, c) - dot(&R(0, j), &X(0, c), j)) / conjugate(R(j, j));
    }
  }
}

template <Number T>
void solve_triangle(ConstTile<T> R, Tile<T> X, TriangleForm form) {
  assert(R.rows == R.cols && R.rows == X.rows);
  const Index d = R.rows;
  if (d <= small_triangle) return solve_small_triangle(R, X, form);
  // Threads that share the right-hand sides need not wait for each other.
  const Chunks chunks(X.cols, std::max<Index>(128, 2 * least_task_work / (d * d)), 24);
  if (chunks.count() > 1) {
    return parallel_for(chunks.count(), [&](Index c) {
      solve_triangle(R, X.middle_cols(chunks.begin(c), chunks.size(c)), form);
    });
  }
  const Index half = triangle_half(d);
  const Tile<const T> corner = R.block(0, half, half, d - half);
  const Tile<T> top = X.middle_rows(0, half);
  const Tile<T> bottom = X.middle_rows(half, d - half);
  if (form != TriangleForm::upper) {
    solve_triangle(R.block(0, 0, half, half), top, form);
    parallel_add_product(bottom, corner.adjoint(), top, -1);
  }
  solve_triangle(R.block(half, half, d - half, d - half), bottom, form);
  if (form == TriangleForm::upper) {
    parallel_add_product(top, corner, bottom, -1);
    solve_triangle(R.block(0, 0, half, half), top, form);
  }
}

/// X = R⁻¹·X.
template <Number T>
void solve_upper(ConstTile<T> R, Tile<T> X) {
  solve_triangle(R, X, TriangleForm::upper);
}

/// X = R⁻ᴴ·X.
template <Number T>
void solve_upper_adjoint(ConstTile<T> R, Tile<T> X) {
  solve_triangle(R, X, TriangleForm::adjoint);
}

/// X = R⁻¹, for an X that holds zeros. Each band of columns needs only the triangle above it.
template <Number T>
void invert_upper(ConstTile<T> R, Tile<T> X) {
  const Chunks bands(R.rows, 4 * small_triangle, small_triangle);
  parallel_for(bands.count(), [&](Index from_last) {
    const Index b = bands.count() - 1 - from_last;  // the longest come first
    const Index height = bands.end(b);
    for (Index j = bands.begin(b); j < height; ++j) X(j, j) = T(1);
    solve_upper(R.block(0, 0, height, height), X.block(0, bands.begin(b), height, bands.size(b)));
  });
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
