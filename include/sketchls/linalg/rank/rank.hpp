// The library's one decision on rank: QR with column pivoting (Businger and Golub) of scaled
// columns. It gives an interpolative decomposition, which writes each dependent column in terms of
// the independent ones.
#pragma once

#include <algorithm>
#include <cassert>
#include <cmath>
#include <cstdint>
#include <limits>
#include <sketchls/core/options.hpp>
#include <sketchls/linalg/dense/condition.hpp>
#include <sketchls/linalg/dense/pivoted_qr.hpp>
#include <sketchls/linalg/dense/scaling.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// A little above what rounding leaves of a dependent column in a QR factorisation.
template <Number T>
double default_rank_tolerance(Index d) {
  return 8 * machine_epsilon<T> * (4 + std::sqrt(static_cast<double>(d)));
}

/// Whose units have no say in the rank.
enum class Scaling : std::uint8_t { none, columns, rows_and_columns };

/// A column is dependent if it lies within `tolerance` times its scale of the span of others.
struct RankRule {
  double tolerance = 0;
  Scaling scaling = Scaling::columns;
  /// The least scale of each column, such as its norm before centring.
  Vector<double> reference_norms = {};

  [[nodiscard]] Vector<double> scales(Vector<double> norms) const {
    for (Index j = 0; j < reference_norms.size(); ++j)
      norms[j] = std::max<double>(norms[j], reference_norms[j]);
    if (scaling == Scaling::none && norms.size() > 0) norms.setConstant(largest_of(norms));
    return norms;
  }

  /// The smallest singular value, with unit columns, at which the rule could find a dependence.
  [[nodiscard]] double threshold(const Vector<double>& norms) const {
    if (scaling != Scaling::none && reference_norms.size() == 0) return tolerance;
    const Vector<double> sizes = scales(norms);
    double most = 1;
    for (Index j = 0; j < norms.size(); ++j) {
      if (norms[j] > 0) most = std::max<double>(most, sizes[j] / norms[j]);
    }
    return most * tolerance;
  }

  /// A ridge that lifts every column clear of the tolerance leaves only exact dependences.
  template <Number T>
  [[nodiscard]] double tolerance_beside(double ridge, const Vector<double>& norms) const {
    if (ridge == 0 || std::sqrt(ridge) <= tolerance * largest_of(norms)) return tolerance;
    return std::min<double>(tolerance, default_rank_tolerance<T>(norms.size()));
  }
};

/// The rule that the options ask for, for an n×d matrix.
template <Number T>
RankRule rank_rule(const Options& options, Index n, Index d) {
  constexpr double u = machine_epsilon<T>;
  double tolerance = default_rank_tolerance<T>(std::min<Index>(n, d));
  if (!options.scale_columns) {
    // NumPy's u·max(n, d), but capped so that a tall matrix in float keeps its rank.
    const double numpy = u * static_cast<double>(std::max<Index>(n, d));
    tolerance = std::max<double>(tolerance, std::min<double>(numpy, std::cbrt(u * u)));
  }
  return {options.rank_tolerance > 0 ? options.rank_tolerance : tolerance,
          options.scale_columns ? Scaling::rows_and_columns : Scaling::none};
}

/// With each column divided by its scale, column order[rank + j] is the sum over i of
/// coefficients(i, j)·column order[i].
template <Number T>
struct Dependence {
  std::vector<Index> order;
  Vector<double> scales;
  /// R₁₁, the triangular factor of the scaled independent columns.
  Matrix<T> R;
  /// R₁₁⁻¹R₁₂.
  Matrix<T> coefficients;
  /// The distance of each dependent column from the span of the independent ones.
  Vector<double> remainders;

  Dependence() = default;

  /// Decides the rank of the first columns of `rows`, one for each scale.
  SKETCHLS_DETAIL_COLD Dependence(const Matrix<T>& rows, Vector<double> column_scales,
                                  double tolerance)
      : scales(std::move(column_scales)) {
    const Index d = scales.size();
    Matrix<T> M = matrix_of(tile_of(rows).middle_cols(0, d));
    divide_columns(M, scales);
    const PivotedQr<T> qr(std::move(M), tolerance);
    const Matrix<T>& packed = qr.packed();
    const Index r = qr.rank();
    order = qr.order();
    R = zeros<Matrix<T>>(r, r);
    for (Index j = 0; j < r; ++j) std::copy_n(&packed(0, j), j + 1, &R(0, j));
    coefficients = matrix_of(tile_of(packed).block(0, r, r, d - r));
    solve_upper<T>(tile_of(R), tile_of(coefficients));
    remainders.resize(d - r);
    for (Index j = r; j < d; ++j) {
      remainders[j - r] = norm(packed.data() + j * packed.rows() + r, packed.rows() - r);
    }
  }

  [[nodiscard]] Index rank() const { return coefficients.rows(); }
  [[nodiscard]] Index nullity() const { return coefficients.cols(); }
  [[nodiscard]] double smallest() const { return ExtremeSingularValues<T>(tile_of(R)).smallest; }

  /// Null vectors in the user's variables, of norm 1 in the scaled ones. Column c of `mixture` says
  /// how much of each dependent column vector c has.
  SKETCHLS_DETAIL_COLD [[nodiscard]] Matrix<T> null_vectors(const Matrix<T>& mixture) const {
    assert(mixture.rows() == nullity());
    const Matrix<T> cancelling = product<T>(tile_of(coefficients), tile_of(mixture));
    // A column that seems to be zero has no scale: whatever it holds is magnified.
    const double least = 256 * static_cast<double>((std::numeric_limits<RealOf<T>>::min)());
    Matrix<T> vectors(scales.size(), mixture.cols());
    for (Index c = 0; c < mixture.cols(); ++c) {
      const double size = joint_norm(column_norm(mixture, c), column_norm(cancelling, c));
      for (Index p = 0; p < scales.size(); ++p) {
        const T entry = p < rank() ? -cancelling(p, c) : mixture(p - rank(), c);
        vectors(order[p], c) =
            entry / static_cast<RealOf<T>>(size * std::max<double>(scales[order[p]], least));
      }
    }
    return vectors;
  }

  /// Sets to zero the coefficients that are only rounding error. They would tie unrelated columns
  /// together, and where they tie a short column to a long one they would decide which solution has
  /// the least norm. A change is made only if the column is reproduced about as well as before.
  SKETCHLS_DETAIL_COLD void drop_rounding_errors() {
    const Index r = rank();
    // Row i of R⁻¹ tells how far an error in a column moves coefficient i. Probes estimate it.
    constexpr Index probes = 8;
    Matrix<T> inverse = probe<T>(r, probes);
    solve_upper<T>(tile_of(R), tile_of(inverse));
    Vector<double> sensitivity = leading_norms(matrix_of(tile_of(inverse).transposed()), r);
    scale(sensitivity.data(), 1 / std::sqrt(double{probes}), r);
    Vector<double> allowed(nullity());
    auto errors = zeros<Matrix<T>>(r, nullity());
    for (Index j = 0; j < nullity(); ++j) {
      const double rounding =
          default_rank_tolerance<T>(r) * joint_norm(1, column_norm(coefficients, j));
      allowed[j] = std::max<double>(rounding, 2 * remainders[j]);
      for (Index i = 0; i < r; ++i) {
        const T entry = coefficients(i, j);
        if (static_cast<double>(std::abs(entry)) <= allowed[j] * sensitivity[i])
          errors(i, j) = entry;
      }
    }
    const Matrix<T> change = product<T>(tile_of(R), tile_of(errors));
    for (Index j = 0; j < nullity(); ++j) {
      if (column_norm(change, j) <= allowed[j]) {
        add_tile(tile_of(coefficients).middle_cols(j, 1), tile_of(errors).middle_cols(j, 1), -1);
      } else {
        refit(j, &errors(0, j), allowed[j]);
      }
    }
  }

 private:
  // Where R is ill conditioned, the errors in the coefficients cancel each other. Then column j is
  // fitted afresh on the columns whose coefficients are more than errors.
  SKETCHLS_DETAIL_COLD void refit(Index j, const T* errors, double allowed) {
    std::vector<Index> support;
    for (Index i = 0; i < rank(); ++i) {
      if (errors[i] != coefficients(i, j)) support.push_back(i);
    }
    // All the refits together may cost a few times as much as the pivoted QR.
    const Index count = std::ssize(support);
    if (std::int64_t{count} * count * nullity() > std::int64_t{4} * rank() * scales.size()) return;
    auto M = zeros<Matrix<T>>(rank(), count + 1);
    for (Index s = 0; s < count; ++s) std::copy_n(&R(0, support[s]), rank(), &M(0, s));
    add_product(tile_of(M).middle_cols(count, 1), tile_of(R),
                tile_of(coefficients).middle_cols(j, 1));
    const PivotedQr<T> qr(std::move(M), 0, 1);
    Matrix<T> fit = matrix_of(tile_of(qr.packed()).middle_cols(count, 1));
    if (qr.rank() < count ||
        static_cast<double>(norm(fit.data() + count, rank() - count)) > allowed)
      return;
    solve_upper<T>(tile_of(qr.packed()).block(0, 0, count, count),
                   tile_of(fit).middle_rows(0, count));
    set_zero(tile_of(coefficients).middle_cols(j, 1));
    for (Index s = 0; s < count; ++s) coefficients(support[qr.order()[s]], j) = fit(s);
  }
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
