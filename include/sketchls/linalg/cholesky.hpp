// The Cholesky factorisation of a Gram matrix, which may be semidefinite.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/linalg/triangular.hpp>
#include <vector>

namespace sketchls::detail {

/// Turns [G C], of which G's upper triangle is read, into [R R⁻ᴴC] with RᴴR = G. A column whose
/// pivot is not above `least_pivot` depends on those before it. Its row of the result is zero, and
/// it is listed in what is returned, which is empty if G is positive definite.
template <Number T>
[[nodiscard]] std::vector<Index> cholesky(Tile<T> GC, double least_pivot = 0) {
  const Index d = GC.rows;
  std::vector<Index> dependent;
  for (Index first = 0; first < d; first += small_triangle) {
    const Index height = std::min<Index>(small_triangle, d - first);
    const Tile<T> band = GC.block(first, first, height, GC.cols - first);
    parallel_add_product(band, GC.block(0, first, first, height).adjoint(),
                         GC.block(0, first, first, band.cols), -1);
    for (Index j = 0; j < height; ++j) {
      const RealOf<T> pivot = std::real(band(j, j) - dot(&band(0, j), &band(0, j), j));
      std::fill_n(&band(j, j), d - first - j, T(0));
      if (!is_finite(pivot) || static_cast<double>(pivot) <= least_pivot) {
        dependent.push_back(first + j);
        set_zero(band.block(j, j, 1, band.cols - j));
        continue;
      }
      const RealOf<T> root = std::sqrt(pivot);
      band(j, j) = root;
      for (Index c = j + 1; c < band.cols; ++c) {
        band(j, c) = (band(j, c) - dot(&band(0, j), &band(0, c), j)) / root;
      }
    }
  }
  return dependent;
}

}  // namespace sketchls::detail
