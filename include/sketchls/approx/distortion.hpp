// How well a sketch keeps the lengths in a column space.
#pragma once

#include <algorithm>
#include <sketchls/approx/input.hpp>
#include <sketchls/linalg/orthonormal.hpp>
#include <sketchls/linalg/pivoted_qr.hpp>
#include <sketchls/linalg/rank.hpp>
#include <sketchls/linalg/svd.hpp>
#include <utility>

namespace sketchls {
namespace detail {

/// The distortion, from SA and a triangular R with RᴴR = AᴴA.
template <Number T>
double distortion_from(Matrix<T> SA, Matrix<T> R) {
  // The units of a column do not change the column space, so they must not change its rank.
  for (Index j = 0; j < R.cols(); ++j) {
    const RealOf<T> unit = unit_scale(norm(&R(0, j), R.rows()));
    R.col(j) *= unit;
    SA.col(j) *= unit;
  }
  const PivotedQr<T> qr(std::move(R), default_rank_tolerance<T>(SA.cols()));
  const Index rank = qr.rank();
  if (rank == 0) return 0;
  // The adjoint of S·Q, for the orthonormal basis Q of the independent columns.
  Matrix<T> turned(rank, SA.rows());
  for (Index j = 0; j < rank; ++j) turned.row(j) = SA.col(qr.order()[j]).adjoint();
  solve_upper_adjoint(tile_of(qr.packed()).block(0, 0, rank, rank), tile_of(turned));
  const Vector<RealOf<T>> stretches = spectrum_of<T>(tile_of(turned).adjoint()).values;
  return std::max<double>(stretches(0) - 1, 1 - stretches(rank - 1));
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
  auto R = detail::triangular_factor(held.view);
  if (!detail::all_finite(R)) {
    // A user's sketch may skip the row that is at fault.
    detail::require_finite("distortion", "A", held.view);
    detail::fail("distortion", "the norm of a column of A overflows; scale A down");
  }
  return detail::distortion_from(std::move(SA), std::move(R));
}

}  // namespace sketchls
