// Triangular solves and the Cholesky factorisation. R is upper triangular; all tiles have
// contiguous columns.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/kernel/product.hpp>
#include <sketchls/kernel/vector.hpp>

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

/// Turns [G C], of which G's upper triangle is read, into [R R⁻ᴴC] with RᴴR = G. Returns false if G
/// is not positive definite.
template <Number T>
bool cholesky(Tile<T> GC) {
  const Index d = GC.rows;
  for (Index first = 0; first < d; first += small_triangle) {
    const Index height = std::min<Index>(small_triangle, d - first);
    const Tile<T> band = GC.block(first, first, height, GC.cols - first);
    parallel_add_product(band, GC.block(0, first, first, height).adjoint(),
                         GC.block(0, first, first, band.cols), -1);
    for (Index j = 0; j < height; ++j) {
      const RealOf<T> pivot = std::real(band(j, j) - dot(&band(0, j), &band(0, j), j));
      if (!is_finite(pivot) || pivot <= 0) return false;
      const RealOf<T> root = std::sqrt(pivot);
      band(j, j) = root;
      for (Index c = j + 1; c < band.cols; ++c) {
        band(j, c) = (band(j, c) - dot(&band(0, j), &band(0, c), j)) / root;
      }
      std::fill_n(&band(j, j) + 1, d - first - j - 1, T(0));
    }
  }
  return true;
}

}  // namespace sketchls::detail
