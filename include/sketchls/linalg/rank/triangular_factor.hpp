// The rank-revealing factor of A, or of a sketch of it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <sketchls/linalg/dense/tsqr.hpp>
#include <sketchls/linalg/rank/row_space.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The triangular factor of [√λ·I 0; R C], where `rows` is [R C] and `root` is √λ. With the ridge
/// on top, Householder QR keeps the digits of R however large or small λ is.
template <Number T>
Matrix<T> with_ridge(Matrix<T> rows, double root) {
  if (root == 0) return rows;
  const Index d = rows.rows();
  TsqrFactor<T> ridge(d, rows.cols() - d);
  for (Index j = 0; j < d; ++j) ridge.rows(j, j) = static_cast<RealOf<T>>(root);
  TsqrFactor<T> data(0, rows.cols() - d);
  data.rows = std::move(rows);
  ridge.merge(data);
  return std::move(ridge.rows);
}

/// The norms of the columns of [A; √λ·I], from those of A.
inline Vector<double> ridged_norms(Vector<double> norms, double ridge) {
  for (Index j = 0; j < norms.size() && ridge > 0; ++j)
    norms[j] = joint_norm(norms[j], std::sqrt(ridge));
  return norms;
}

/// [R C], where the columns of the triangle R have been divided by `scales` to norms of about 1.
template <Number T>
struct ScaledTriangle {
  Matrix<T> rows;
  Vector<double> scales;
  ExtremeSingularValues<T> extremes;

  ScaledTriangle() = default;

  /// From rows that are not yet scaled.
  ScaledTriangle(Matrix<T> unscaled, Vector<double> column_scales)
      : rows(std::move(unscaled)), scales(std::move(column_scales)) {
    divide_columns(rows, scales);
    extremes = ExtremeSingularValues<T>(R());
  }

  /// Takes other rows, which have the same scales and are divided by them already.
  void replace_rows(Matrix<T> scaled) {
    rows = std::move(scaled);
    extremes = ExtremeSingularValues<T>(R());
  }

  [[nodiscard]] Tile<const T> R() const { return tile_of(rows).middle_cols(0, rows.rows()); }

  [[nodiscard]] double condition() const {
    if (extremes.smallest == 0) return (std::numeric_limits<double>::max)();
    return std::max<double>(extremes.largest / extremes.smallest, 1);
  }

  /// About how far from orthonormal A·R⁻¹ is, if R came from a Gram matrix whose sums were rounded
  /// with this machine epsilon. Independent errors in its entries add up to a norm of unit·√d.
  [[nodiscard]] double orthogonality_loss(double unit) const {
    const double error = std::max<double>(abs_squared(extremes.largest),
                                          std::sqrt(static_cast<double>(rows.rows())));
    return unit * error / abs_squared(extremes.smallest);
  }
};

/// The d×r matrix P = Q·Π·diag(scales)⁻¹·R⁻¹, for which [A; √λ·I]·P has orthonormal columns. Q
/// leads into the row space, so whatever P gives has the least norm, and P·Pᴴ is (AᴴA + λI)⁺ there.
template <Number T>
struct TriangularFactor {
  /// The norms of the columns of A, without the ridge.
  Vector<double> norms;
  double ridge = 0;
  /// It has no columns if A has full rank.
  Dependence<T> dependence;
  RowSpace<T> space;
  ScaledTriangle<T> triangle;
  /// Π. It is empty unless A has heavy rows.
  std::vector<Index> pivots = {};

  [[nodiscard]] Index cols() const { return norms.size(); }
  [[nodiscard]] Index rank() const { return space.rank(); }
  [[nodiscard]] bool deficient() const { return !space.is_whole(); }
  /// Whether solution() is accurate row by row. Refinement on A would lose that.
  [[nodiscard]] bool is_row_wise() const { return !pivots.empty(); }
  [[nodiscard]] double smallest() const { return triangle.extremes.smallest; }

  /// Whether some direction owes most of its length to the ridge: a column that is not zero, or the
  /// weakest direction of an ill-conditioned factor.
  [[nodiscard]] bool is_held_by_ridge() const {
    if (ridge == 0 || rank() == 0 || smallest() == 0) return false;
    if (std::any_of(norms.data(), norms.data() + cols(),
                    [&](double size) { return size > 0 && size < std::sqrt(ridge); }))
      return true;
    constexpr double harmless_condition = 8;  // it costs under one digit
    if (triangle.condition() < harmless_condition) return false;
    return std::sqrt(ridge) * column_norm(from_coordinates(triangle.extremes.smallest_vector), 0) >
           smallest() / 2;
  }

  /// The rank of [A; √λ·I].
  [[nodiscard]] Index penalised_rank(double tolerance) const {
    Index total = rank();
    for (Index p = rank(); p < cols(); ++p) {
      total += std::sqrt(ridge) > tolerance * dependence.scales[dependence.order[p]] ? 1 : 0;
    }
    return total;
  }

  /// The solution for the right-hand sides that were factored along with A.
  [[nodiscard]] Matrix<T> solution() const {
    return apply(
        matrix_of(tile_of(triangle.rows).middle_cols(rank(), triangle.rows.cols() - rank())));
  }

  /// P itself.
  [[nodiscard]] Matrix<T> orthonormaliser() const {
    auto inverse = zeros<Matrix<T>>(rank(), rank());
    invert_upper(triangle.R(), tile_of(inverse));
    return from_coordinates(std::move(inverse));
  }

  /// P·Y.
  [[nodiscard]] Matrix<T> apply(Matrix<T> Y) const {
    solve_upper(triangle.R(), tile_of(Y));
    return from_coordinates(std::move(Y));
  }

  /// Pᴴ·G.
  [[nodiscard]] Matrix<T> apply_adjoint(ConstTile<T> G) const {
    Matrix<T> Y = to_coordinates(G);
    solve_upper_adjoint(triangle.R(), tile_of(Y));
    return Y;
  }

  /// P·R·W, which turns vectors for the columns of R into vectors for those of A.
  [[nodiscard]] Matrix<T> from_coordinates(Matrix<T> W) const {
    divide_rows(W, triangle.scales);
    if (is_row_wise()) {
      const Matrix<T> pivoted = W;
      for (Index i = 0; i < rank(); ++i)
        copy_tile(tile_of(W).middle_rows(pivots[i], 1), tile_of(pivoted).middle_rows(i, 1));
    }
    return space.expand(std::move(W));
  }

  /// The adjoint of that map.
  [[nodiscard]] Matrix<T> to_coordinates(ConstTile<T> G) const {
    Matrix<T> W(rank(), G.cols);
    space.contract(tile_of(W), G);
    if (is_row_wise()) {
      const Matrix<T> natural = W;
      for (Index i = 0; i < rank(); ++i)
        copy_tile(tile_of(W).middle_rows(i, 1), tile_of(natural).middle_rows(pivots[i], 1));
    }
    divide_rows(W, triangle.scales);
    return W;
  }
};

/// How much a dependent set cares for the least norm, which can cost digits of the residual.
enum class LeastNorm : std::uint8_t { unwanted, preferred, required };

/// What a factor is to be made for.
struct FactorRequest {
  RankRule rule;
  /// With a ridge the least norm is required, since no other x is the minimiser.
  double ridge = 0;
  LeastNorm least_norm = LeastNorm::preferred;
  /// Whether its solution will be refined on A, which can restore digits that a heavy row has cost.
  bool refinable = true;

  /// Whether the ridge is so large beside columns with these norms that their dependences need not
  /// be known. Errors in the null space then grow by the inverse of `share` at most.
  [[nodiscard]] bool has_dominant_ridge(const Vector<double>& norms) const {
    constexpr double share = 1.0 / 64;
    return std::sqrt(ridge / share) > norm(norms.data(), norms.size());
  }
};

/// A factor with its row space, but as yet no triangle.
template <Number T>
TriangularFactor<T> start_factor(Vector<double> norms, Dependence<T> dependence,
                                 const FactorRequest& request) {
  const Index d = norms.size();
  if (dependence.nullity() == 0) return {std::move(norms), request.ridge, {}, RowSpace<T>(d), {}};
  dependence.drop_rounding_errors();
  // Cancellation may cost half the digits, or fewer if the condition number has taken the others.
  const double room = dependence.smallest() / default_rank_tolerance<T>(d);
  double most_cancellation =
      std::clamp<double>(room, harmless_cancellation, 1 / std::sqrt(machine_epsilon<T>));
  if (request.least_norm == LeastNorm::unwanted) most_cancellation = 0;
  if (request.least_norm == LeastNorm::required || request.ridge > 0)
    most_cancellation = (std::numeric_limits<double>::max)();
  RowSpace<T> space(dependence, most_cancellation);
  return {std::move(norms), request.ridge, std::move(dependence), std::move(space), {}};
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
