// Cheap estimates of the largest and smallest singular values of a triangular matrix.
#pragma once

#include <algorithm>
#include <cstdint>
#include <sketchls/core/concepts.hpp>
#include <sketchls/core/random.hpp>
#include <sketchls/linalg/triangular.hpp>
#include <sketchls/linalg/views.hpp>

namespace sketchls::detail {

/// A column that has some part along any given direction: random signs, sizes from ½ to 1½.
template <Number T>
Matrix<T> probe(Index size) {
  constexpr RandomBits bits(Seed{}, Stream::probe);
  Matrix<T> v(size, 1);
  for (Index i = 0; i < size; ++i) {
    const std::uint64_t word = bits(static_cast<std::uint64_t>(i));
    const RealOf<T> size_of = static_cast<RealOf<T>>((word >> 44U) + (1U << 19U)) / (1U << 20U);
    v(i, 0) = (word & 1U) != 0 ? size_of : -size_of;
  }
  return v;
}

/// v = R·v.
template <Number T>
void multiply_upper(ConstTile<T> R, T* v) {
  for (Index j = 0; j < R.rows; ++j) {
    add_scaled(v, &R(0, j), v[j], j);
    v[j] *= R(j, j);
  }
}

/// v = Rᴴ·v.
template <Number T>
void multiply_upper_adjoint(ConstTile<T> R, T* v) {
  for (Index j = R.rows - 1; j >= 0; --j) v[j] = dot(&R(0, j), v, j + 1);
}

/// From two steps of the power method each way, which is usually within a factor of two.
template <Number T>
struct Extremes {
  double largest = 1;
  /// 0 if R is singular.
  double smallest = 1;
  /// A unit vector that R shrinks about the most.
  Matrix<T> weakest;

  Extremes() = default;

  /// The columns of R have norms of about 1.
  explicit Extremes(ConstTile<T> R) : weakest(probe<T>(R.rows)) {
    const Index d = R.rows;
    if (d == 0) return;
    Matrix<T> strongest = weakest;
    multiply_upper(R, strongest.data());
    multiply_upper_adjoint(R, strongest.data());
    multiply_upper(R, strongest.data());
    const double before = static_cast<double>(norm(strongest.data(), d));
    multiply_upper_adjoint(R, strongest.data());
    if (before > 0) largest = static_cast<double>(norm(strongest.data(), d)) / before;

    for (Index j = 0; j < d; ++j) {
      smallest = std::min<double>(smallest, static_cast<double>(std::abs(R(j, j))));
    }
    for (int step = 0; step < 4 && smallest > 0; ++step) {
      (step % 2 == 0 ? solve_upper_adjoint<T> : solve_upper<T>)(R, tile_of(weakest));
      const RealOf<T> growth = norm(weakest.data(), d);
      if (!is_finite(growth) || growth == 0) {
        smallest = 0;
        return;
      }
      scale(weakest.data(), T(1 / growth), d);
      if (step == 3) smallest = std::min<double>(smallest, 1 / static_cast<double>(growth));
    }
  }
};

}  // namespace sketchls::detail
