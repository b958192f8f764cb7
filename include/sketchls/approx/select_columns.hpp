// The interpolative decomposition, with the columns that pivoted QR picks from a sketch of A
// (Liberty, Woolfe, Martinsson, Rokhlin and Tygert; Dong and Martinsson). The coefficients are then
// fitted on A itself, so the sketch costs no accuracy but through its choice.
#pragma once

#include <algorithm>
#include <concepts>
#include <ostream>
#include <sketchls/approx/scaled_matrix.hpp>
#include <sketchls/linalg/rank/rank.hpp>
#include <utility>
#include <vector>

namespace sketchls {

struct SelectionOptions {
  Seed seed = {};
  /// 0 leaves the choice to OpenMP. The result does not depend on it.
  int threads = 0;
};

/// A ≈ A(:, columns)·coefficients.
template <Number T>
struct ColumnSelection {
  /// Distinct, with the most telling first.
  std::vector<Index> columns;
  /// k × d: the best that these columns allow. Each chosen column gives itself exactly.
  Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> coefficients;
  /// This many of the first columns are independent, by the rule of lstsq. If that is less than k,
  /// it is the rank of A, and every other column of A is a combination of those.
  Index rank = 0;

  /// As in LowRank.
  double error = 0;
  double relative_error = 0;
  bool error_is_estimate = false;

  friend std::ostream& operator<<(std::ostream& out, const ColumnSelection& result) {
    return out << result.columns.size() << " columns of rank " << result.rank << ", error "
               << (result.error_is_estimate ? "about " : "") << result.error << " (relative "
               << result.relative_error << ")";
  }
};

}  // namespace sketchls

namespace sketchls::inline SKETCHLS_ABI {
namespace detail {

/// A few rows in which any k columns of A have about the same lengths and angles.
template <Number T>
Matrix<T> rows_to_choose_from(const ScaledMatrix<T>& A, Index k, Seed seed) {
  // The spare rows measure what the last pivots leave of each column, to 9 % or better.
  const Index rows = 2 * k + 64;
  constexpr Index nonzeros = 8;  // with four, two rows of a sparse A could often cancel
  const auto none = RightHandSides<T>::none(A.rows());
  Matrix<T> Y = rows >= A.rows() ? A.unscaled().dense_rows(none)
                                 : A.unscaled().sketch(
                                       {rows, A.rows(), private_seed(seed, 3), nonzeros}, none, 0);
  scale(Y.data(), T(A.scale()), Y.size());
  return Y;
}

/// The first k pivots of Y. Once only rounding errors are left of the long columns, the units are
/// taken out, so that a short column that is independent comes before a long one that is not.
template <Number T>
std::vector<Index> first_pivots(Matrix<T> Y, Index k) {
  const Vector<double> norms = leading_norms(Y, Y.cols());
  constexpr double sketch_rounding = 4;  // its sums add to the errors of QR
  const double rounding = sketch_rounding * default_rank_tolerance<T>(k) * largest_of(norms);
  const PivotedQr<T> by_length(std::move(Y), rounding, 0, k);
  const Index r = by_length.rank();
  const std::vector<Index>& order = by_length.order();
  std::vector<Index> pivots(order.begin(), order.begin() + r);
  if (r == k) return pivots;
  const Tile<const T> packed = tile_of(by_length.packed());
  Matrix<T> rest = matrix_of(packed.block(r, r, packed.rows - r, packed.cols - r));
  Vector<double> units(rest.cols());
  for (Index j = 0; j < rest.cols(); ++j) units[j] = norms[order[r + j]];
  divide_columns(rest, units);
  const PivotedQr<T> by_angle(std::move(rest), 0, 0, k - r);
  for (Index j = 0; j < k - r; ++j) pivots.push_back(order[r + by_angle.order()[j]]);
  return pivots;
}

/// The columns of A that the first `count` entries of `columns` name.
template <Number T>
Matrix<T> gathered(const ScaledMatrix<T>& A, const std::vector<Index>& columns, Index count) {
  auto C = zeros<Matrix<T>>(A.rows(), count);
  parallel_for<Buffer<T>>(count, [&](Buffer<T>& scratch, Index j) {
    add_tile(tile_of(C).middle_cols(j, 1),
             A.stored().blocks().block({0, columns[j], A.rows(), 1}, scratch), A.scale());
  });
  return C;
}

/// Moves the columns that depend on the others to the end, and returns how many do not. R is their
/// triangular factor.
template <Number T>
Index put_independent_first(std::vector<Index>& columns, const Matrix<T>& R) {
  const Dependence<T> dependence(R, leading_norms(R, R.cols()),
                                 default_rank_tolerance<T>(R.cols()));
  std::vector<Index> places = dependence.order;
  std::sort(places.begin(), places.begin() + dependence.rank());
  std::sort(places.begin() + dependence.rank(), places.end());
  for (Index& place : places) place = columns[place];
  columns = std::move(places);
  return dependence.rank();
}

template <Number T>
ColumnSelection<T> interpolate(const ScaledMatrix<T>& A, Index k, Seed seed) {
  ColumnSelection<T> result;
  if (k > 0) result.columns = first_pivots(rows_to_choose_from(A, k, seed), k);
  Householder<T> qr(gathered(A, result.columns, k));
  const Index r = result.rank = put_independent_first(result.columns, qr.triangle());
  if (r < k) qr = Householder<T>(gathered(A, result.columns, r));

  // With C = Q·R, the coefficients are R⁻¹·QᴴA.
  const Matrix<T> Q = qr.basis();
  Matrix<T> AhQ(A.cols(), r);
  if (r > 0) A.adjoint().multiply(tile_of(AhQ), tile_of(Q));
  Matrix<T> X = matrix_of(tile_of(AhQ).adjoint());
  if (r > 0) solve_upper<T>(tile_of(qr.triangle()), tile_of(X));
  result.coefficients.setZero(k, A.cols());
  copy_tile(tile_of(result.coefficients).middle_rows(0, r), tile_of(X));
  for (Index j = 0; j < k; ++j) {
    set_zero(tile_of(result.coefficients).middle_cols(result.columns[j], 1));
    result.coefficients(j, result.columns[j]) = 1;
  }

  const auto known =
      A.distance_to_projection(abs_squared(static_cast<double>(norm(AhQ.data(), AhQ.size()))));
  const Distance distance = known ? *known : A.distance_to(Q, AhQ, seed);
  result.error = distance.value / A.scale();
  result.relative_error = A.norm() > 0 ? distance.value / A.norm() : 0;
  result.error_is_estimate = distance.estimated;
  return result;
}

}  // namespace detail

/// k columns of A from which the others can be rebuilt about as well as from those that pivoted QR
/// of A would choose. It reads A three times, at about 2k flops for each stored entry, and once
/// more if the error is tiny. With k = d for a tall A, the columns after the first `rank` are the
/// collinear ones to drop.
/// Throws std::invalid_argument unless 0 ≤ k ≤ min(rows, cols), threads ≥ 0 and A is finite.
template <MatrixLike M, std::integral Count>
[[nodiscard]] ColumnSelection<typename M::Scalar> select_columns(
    const M& A, Count k, const SelectionOptions& options = {}) {
  const Index most = std::min<Index>(A.rows(), A.cols());
  if (static_cast<Index>(k) < 0 || static_cast<Index>(k) > most) {
    detail::fail("select_columns", "A is ", A.rows(), detail::times_sign, A.cols(),
                 ", so k must be between 0 and ", most, ", but is ", +k);
  }
  detail::require_non_negative("select_columns", "threads", options.threads);
  const detail::ThreadLimit limit(options.threads);
  return detail::interpolate(detail::scaled_matrix("select_columns", A), static_cast<Index>(k),
                             options.seed);
}

}  // namespace sketchls::inline SKETCHLS_ABI
