// Triangular solves. R is upper triangular; all tiles have contiguous columns.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/kernel/dense/vector.hpp>
#include <sketchls/linalg/product.hpp>

namespace sketchls::detail {

/// Triangles this small are solved a column at a time; the rest is matrix products.
inline constexpr Index small_triangle = 32;

/// X = R⁻¹·X.
template <Number T>
void solve_upper(ConstTile<T> R, Tile<T> X) {
  const Index d = R.rows;
  if (d > small_triangle) {
    const Index half = round_up(d / 2, small_triangle / 2);
    solve_upper(R.block(half, half, d - half, d - half), X.middle_rows(half, d - half));
    parallel_add_product(X.middle_rows(0, half), R.block(0, half, half, d - half),
                         X.middle_rows(half, d - half), -1);
    return solve_upper(R.block(0, 0, half, half), X.middle_rows(0, half));
  }
  for (Index c = 0; c < X.cols; ++c) {
    for (Index j = d - 1; j >= 0; --j) {
      X(j, c) /= R(j, j);
      add_scaled(&X(0, c), &R(0, j), -X(j, c), j);
    }
  }
}

/// X = R⁻ᴴ·X.
template <Number T>
void solve_upper_adjoint(ConstTile<T> R, Tile<T> X) {
  const Index d = R.rows;
  if (d > small_triangle) {
    const Index half = round_up(d / 2, small_triangle / 2);
    solve_upper_adjoint(R.block(0, 0, half, half), X.middle_rows(0, half));
    parallel_add_product(X.middle_rows(half, d - half), R.block(0, half, half, d - half).adjoint(),
                         X.middle_rows(0, half), -1);
    return solve_upper_adjoint(R.block(half, half, d - half, d - half),
                               X.middle_rows(half, d - half));
  }
  for (Index j = 0; j < d; ++j) {
    for (Index c = 0; c < X.cols; ++c) {
      X(j, c) = (X(j, c) - dot(&R(0, j), &X(0, c), j)) / conjugate(R(j, j));
    }
  }
}

}  // namespace sketchls::detail
