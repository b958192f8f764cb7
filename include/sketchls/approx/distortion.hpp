// How well a sketch keeps the lengths in a column space.
#pragma once

#include <algorithm>
#include <sketchls/approx/input.hpp>
#include <sketchls/linalg/dense/orthonormal.hpp>
#include <sketchls/linalg/dense/svd.hpp>
#include <sketchls/linalg/rank/rank.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI {
namespace detail {

/// The distortion, from SA and a triangular R with RᴴR = AᴴA.
template <Number T>
double distortion_from(Matrix<T> SA, const Matrix<T>& R) {
  // The units of a column do not change the column space, so they must not change its rank.
  const Dependence<T> columns(R, leading_norms(R, R.cols()), default_rank_tolerance<T>(R.cols()));
  const Index rank = columns.rank();
  if (rank == 0) return 0;
  divide_columns(SA, columns.scales);
  // The adjoint of S·Q, for the orthonormal basis Q of the independent columns.
  Matrix<T> adjoint(rank, SA.rows());
  for (Index j = 0; j < rank; ++j) adjoint.row(j) = SA.col(columns.order[j]).adjoint();
  solve_upper_adjoint(tile_of(columns.R), tile_of(adjoint));
  const Vector<RealOf<T>> singular_values = spectrum_of<T>(tile_of(adjoint).adjoint()).values;
  return std::max<double>(singular_values(0) - 1, 1 - singular_values(rank - 1));
}

}  // namespace detail

/// The largest |‖SAx‖/‖Ax‖ − 1| over all x with Ax ≠ 0, to within about u·κ(A) for the scaled
/// columns; 0 if A is zero. It costs a QR factorisation of A, so it is for studying a sketch.
/// Throws std::invalid_argument if the sizes do not fit or an entry of A is not finite.
template <Sketch S, MatrixLike M>
  requires HasScalar<M, typename S::Scalar>
[[nodiscard]] double distortion(const S& sketch, const M& A) {
  auto SA = detail::checked_sketch("distortion", sketch, "A", A);
  const auto held = detail::hold(A);
  const auto R = detail::triangular_factor(held.view);
  if (!detail::all_finite(R)) {
    // A user's sketch may skip the row that is at fault.
    detail::require_finite("distortion", "A", held.view);
    detail::fail("distortion", "the norm of a column of A overflows; scale A down");
  }
  return detail::distortion_from(std::move(SA), R);
}

}  // namespace sketchls::inline SKETCHLS_ABI
