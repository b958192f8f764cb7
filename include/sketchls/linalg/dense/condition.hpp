// Cheap estimates of the largest and smallest singular values of a triangular matrix.
#pragma once

#include <algorithm>
#include <cstdint>
#include <sketchls/core/concepts.hpp>
#include <sketchls/core/random.hpp>
#include <sketchls/linalg/dense/triangular.hpp>
#include <sketchls/linalg/views.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Columns that have some part along any given direction: random signs, sizes from ½ to 1½.
/// They are those from number `first` on of an endless supply.
template <Number T>
Matrix<T> probe(Index rows, Index cols = 1, Index first = 0) {
  constexpr RandomBits bits(Seed{}, Stream::probe);
  Matrix<T> v(rows, cols);
  for (Index i = 0; i < v.size(); ++i) {
    const std::uint64_t word = bits(static_cast<std::uint64_t>(first * rows + i));
    const RealOf<T> size = static_cast<RealOf<T>>((word >> 44U) + (1U << 19U)) / (1U << 20U);
    v(i) = (word & 1U) != 0 ? size : -size;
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
struct ExtremeSingularValues {
  double largest = 1;
  /// 0 if R is singular.
  double smallest = 1;
  /// A unit vector that R shrinks about the most.
  Matrix<T> smallest_vector;

  ExtremeSingularValues() = default;

  /// The columns of R have norms of about 1.
  explicit ExtremeSingularValues(ConstTile<T> R) : smallest_vector(probe<T>(R.rows)) {
    const Index d = R.rows;
    if (d == 0) return;
    Matrix<T> largest_vector = smallest_vector;
    multiply_upper(R, largest_vector.data());
    multiply_upper_adjoint(R, largest_vector.data());
    multiply_upper(R, largest_vector.data());
    const double before = static_cast<double>(norm(largest_vector.data(), d));
    multiply_upper_adjoint(R, largest_vector.data());
    if (before > 0) largest = static_cast<double>(norm(largest_vector.data(), d)) / before;

    for (Index j = 0; j < d; ++j) {
      smallest = std::min<double>(smallest, static_cast<double>(std::abs(R(j, j))));
    }
    for (int step = 0; step < 4 && smallest > 0; ++step) {
      (step % 2 == 0 ? solve_upper_adjoint<T> : solve_upper<T>)(R, tile_of(smallest_vector));
      const RealOf<T> growth = norm(smallest_vector.data(), d);
      if (!is_finite(growth) || growth == 0) {
        smallest = 0;
        return;
      }
      scale(smallest_vector.data(), T(1 / growth), d);
      if (step == 3) smallest = std::min<double>(smallest, 1 / static_cast<double>(growth));
    }
  }
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
