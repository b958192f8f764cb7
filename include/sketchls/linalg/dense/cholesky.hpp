// The Cholesky factorisation of a Gram matrix, which may be semidefinite. It is right-looking and
// recursive (Gustavson, 1997).
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/linalg/dense/triangular.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Makes the leading square of M Hermitian, from its upper triangle.
template <Number T>
void mirror_upper(Matrix<T>& M) {
  constexpr Index band = 16;
  const Tile<T> square = tile_of(M);
  for (Index first = 0; first < M.rows(); first += band) {
    const Index end = std::min<Index>(first + band, M.rows());
    for (Index j = first; j < end; ++j) {
      for (Index i = first; i < j; ++i) M(j, i) = conjugate(M(i, j));
      M(j, j) = std::real(M(j, j));
    }
    copy_tile(square.block(end, first, M.rows() - end, end - first),
              square.block(first, end, end - first, M.rows() - end).adjoint());
  }
}

/// [G C] −= Uᴴ·[U V] on all threads, on and above the diagonal of G. `band` is [U V].
template <Number T>
void subtract_gram(Tile<T> GC, ConstTile<T> band) {
  const Chunks chunks(GC.rows,
                      std::max<Index>(96, 2 * least_task_work / (band.rows * band.cols + 1)), 48);
  parallel_for(chunks.count(), [&](Index c) {
    const Index row = chunks.begin(c);
    const Index width = GC.cols - row;
    add_product(GC.block(row, row, chunks.size(c), width),
                band.middle_cols(row, chunks.size(c)).adjoint(), band.middle_cols(row, width), -1,
                Wanted::upper);
  });
}

/// Turns [G C], of which G's upper triangle is read, into [R R⁻ᴴC] with RᴴR = G. A column whose
/// pivot is not above `least_pivot` depends on those before it. Its row of the result is zero, and
/// it is listed in what is returned, which is empty if G is positive definite.
template <Number T>
[[nodiscard]] std::vector<Index> cholesky(Tile<T> GC, double least_pivot = 0) {
  const Index d = GC.rows;
  std::vector<Index> dependent;
  if (d <= small_triangle) {
    for (Index j = 0; j < d; ++j) {
      const RealOf<T> pivot = std::real(GC(j, j) - dot(&GC(0, j), &GC(0, j), j));
      std::fill_n(&GC(j, j), d - j, T(0));
      const bool is_dependent = !is_finite(pivot) || static_cast<double>(pivot) <= least_pivot;
      if (is_dependent) dependent.push_back(j);
      const RealOf<T> root = is_dependent ? 0 : std::sqrt(pivot);
      GC(j, j) = root;
      for (Index c = j + 1; c < GC.cols; ++c) {
        GC(j, c) = is_dependent ? T(0) : (GC(j, c) - dot(&GC(0, j), &GC(0, c), j)) / root;
      }
    }
    return dependent;
  }
  // A band of rows is finished, and then taken out of the rows below it.
  const Index step = std::min<Index>(triangle_half(d), 10 * small_triangle);
  for (Index first = 0; first < d; first += step) {
    const Index height = std::min<Index>(step, d - first);
    const Index next = first + height;
    const Tile<T> corner = GC.block(first, first, height, height);
    const Tile<T> band = GC.block(first, next, height, GC.cols - next);
    const Tile<T> below = GC.block(next, next, d - next, band.cols);
    for (const Index j : cholesky(corner, least_pivot)) dependent.push_back(first + j);
    solve_triangle(corner, band, TriangleForm::semidefinite_adjoint);
    subtract_gram(below, band);
    set_zero(GC.block(next, first, d - next, height));
  }
  return dependent;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
