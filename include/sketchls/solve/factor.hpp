// A triangular factor of A, or of a sketch of it, that knows its rank.
//
// The factor is a map P = L·R⁻¹ for which A·P has nearly orthonormal columns. R is triangular with
// columns of about unit norm. L undoes that scaling and, where A lacks full column rank, leads into
// its row space, so that everything P gives has the least norm.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <sketchls/linalg/cholesky.hpp>
#include <sketchls/linalg/inspect.hpp>
#include <sketchls/linalg/tsqr.hpp>
#include <sketchls/solve/extremes.hpp>
#include <sketchls/solve/row_space.hpp>
#include <utility>

namespace sketchls::detail {

/// The triangle of [R C; shift·I 0], where `rows` is [R C].
template <Number T>
Matrix<T> shifted(Matrix<T> rows, double shift) {
  if (shift == 0) return rows;
  const Index d = rows.rows();
  TsqrFactor<T> triangle(0, rows.cols() - d);
  triangle.rows = std::move(rows);
  TsqrFactor<T> diagonal(d, triangle.residual_norms.size());
  for (Index j = 0; j < d; ++j) diagonal.rows(j, j) = static_cast<RealOf<T>>(shift);
  triangle.merge(diagonal);
  return std::move(triangle.rows);
}

template <Number T>
class Factor {
  using Real = RealOf<T>;

 public:
  Factor() = default;

  /// From finite rows [M C], where M has d columns and is either triangular or wide.
  static Factor from_rows(Matrix<T> rows, Index d, double ridge, double tolerance) {
    const bool wide = rows.rows() < d;
    Factor factor;
    factor.rows_ = wide ? std::move(rows) : shifted(std::move(rows), std::sqrt(ridge));
    factor.norms_.resize(d);
    for (Index j = 0; j < d; ++j) {
      const Index height = wide ? factor.rows_.rows() : j + 1;
      factor.norms_[j] = static_cast<double>(norm(factor.column(j), height));
    }
    factor.scale_columns(factor.norms_);
    if (!wide) {
      factor.extremes_ = Extremes<T>(factor.R());
      constexpr double margin = 64;  // for the error of the estimate
      if (factor.extremes_.smallest > margin * tolerance) return factor;
    }
    Matrix<T> unit_columns(factor.rows_.rows(), d);
    copy_tile(tile_of(unit_columns), tile_of(factor.rows_).middle_cols(0, d));
    Dependence<T> dependence(std::move(unit_columns), tolerance);
    if (dependence.rank() < d)
      factor.restrict_to(std::move(dependence), wide ? ridge : 0, tolerance);
    return factor;
  }

  /// From Aᴴ·[A B], formed with the machine epsilon `unit`. Nothing if rounding or the range of the
  /// numbers has spoilt it.
  static std::optional<Factor> from_gram(Matrix<T> gram, double ridge, double unit) {
    const Index d = gram.rows();
    Factor factor;
    factor.rows_ = std::move(gram);
    factor.norms_.resize(d);
    if (!all_finite(factor.rows_)) return std::nullopt;
    // Products that underflowed, in however many rows, are nothing beside a sum of this size.
    const double least = unit > machine_epsilon<double> ? 1e-20 : 1e-270;
    for (Index j = 0; j < d; ++j) {
      const double square = static_cast<double>(std::real(factor.rows_(j, j))) + ridge;
      if (square < least || square * least > 1e10) return std::nullopt;
      factor.rows_(j, j) = static_cast<Real>(square);
      factor.norms_[j] = std::sqrt(square);
    }
    if (!cholesky(tile_of(factor.rows_)).empty()) return std::nullopt;
    factor.scale_columns(factor.norms_);
    factor.extremes_ = Extremes<T>(factor.R());
    // Beyond this, rounding alone could make dependent columns look independent.
    constexpr double most_noise = 1.0 / 64;
    if (factor.extremes_.smallest < unit || factor.gram_noise(unit) > most_noise) {
      return std::nullopt;
    }
    return factor;
  }

  [[nodiscard]] Index cols() const { return norms_.size(); }
  [[nodiscard]] Index rank() const { return rows_.rows(); }
  [[nodiscard]] bool deficient() const { return rank() < cols(); }
  [[nodiscard]] Tile<const T> R() const { return tile_of(rows_).middle_cols(0, rank()); }
  [[nodiscard]] const Extremes<T>& extremes() const { return extremes_; }
  /// The norms of the columns of A.
  [[nodiscard]] const Vector<double>& norms() const { return norms_; }
  /// Empty unless the rank is deficient.
  [[nodiscard]] const Dependence<T>& dependence() const { return dependence_; }

  [[nodiscard]] double condition() const {
    if (extremes_.smallest == 0) return (std::numeric_limits<double>::max)();
    return std::max<double>(extremes_.largest / extremes_.smallest, 1);
  }

  /// About how far from orthonormal A·P would be, had R come from a Gram matrix.
  [[nodiscard]] double gram_noise(double unit) const {
    const double top = std::max<double>(extremes_.largest * extremes_.largest,
                                        std::sqrt(static_cast<double>(rank())));
    return unit * top / (extremes_.smallest * extremes_.smallest);
  }

  /// The solution for the right-hand sides that were factored along with A.
  [[nodiscard]] Matrix<T> solution() const {
    Matrix<T> C(rank(), rows_.cols() - rank());
    copy_tile(tile_of(C), tile_of(rows_).middle_cols(rank(), C.cols()));
    return apply(std::move(C));
  }

  /// P·Y.
  [[nodiscard]] Matrix<T> apply(Matrix<T> Y) const {
    solve_upper(R(), tile_of(Y));
    return lift(std::move(Y));
  }

  /// Pᴴ·G.
  [[nodiscard]] Matrix<T> apply_adjoint(Matrix<T> G) const {
    if (deficient()) G = product(tile_of(basis_).adjoint(), G);
    divide_rows(G);
    solve_upper_adjoint(R(), tile_of(G));
    return G;
  }

  /// L·W.
  [[nodiscard]] Matrix<T> lift(Matrix<T> W) const {
    divide_rows(W);
    return deficient() ? product(tile_of(basis_), W) : std::move(W);
  }

  /// The norm that x would have if A had unit columns.
  [[nodiscard]] double scaled_norm(const T* x) const {
    double total = 0;
    for (Index j = 0; j < cols(); ++j) {
      const double entry = norms_[j] * static_cast<double>(std::abs(x[j]));
      total += entry * entry;
    }
    return std::sqrt(total);
  }

  /// A mixture of all the directions that were dropped, with a scaled norm of 1.
  [[nodiscard]] Matrix<T> dropped() const {
    const Index r = dependence_.rank();
    Matrix<T> mixture = probe<T>(cols() - r);
    const Matrix<T> cancelling = product(tile_of(dependence_.weights), mixture);
    const double size = joint_norm(static_cast<double>(norm(mixture.data(), mixture.size())),
                                   static_cast<double>(norm(cancelling.data(), r)));
    // A column that seems to be zero has no scale: whatever it holds is magnified.
    const double tiny = std::sqrt(static_cast<double>((std::numeric_limits<Real>::min)()));
    Matrix<T> v(cols(), 1);
    for (Index i = 0; i < cols(); ++i) {
      const Index j = dependence_.order[i];
      v(j, 0) = (i < r ? -cancelling(i, 0) : mixture(i - r, 0)) /
                static_cast<Real>(size * (norms_[j] > 0 ? norms_[j] : tiny));
    }
    return v;
  }

 private:
  static Matrix<T> product(ConstTile<T> A, const Matrix<T>& X) {
    auto AX = zeros<Matrix<T>>(A.rows, X.cols());
    parallel_add_product(tile_of(AX), A, tile_of(X));
    return AX;
  }

  T* column(Index j) { return rows_.data() + j * rows_.rows(); }

  void scale_columns(const Vector<double>& scales) {
    for (Index j = 0; j < scales.size(); ++j) {
      const auto size = static_cast<Real>(scales[j]);
      T* entries = column(j);
      if (size >= (std::numeric_limits<Real>::min)()) {
        scale(entries, T(1 / size), rows_.rows());
      } else if (size > 0) {
        for (Index i = 0; i < rows_.rows(); ++i) entries[i] /= size;
      }
    }
  }

  void divide_rows(Matrix<T>& W) const {
    const Vector<double>& scales = deficient() ? basis_norms_ : norms_;
    for (Index c = 0; c < W.cols(); ++c) {
      for (Index i = 0; i < W.rows(); ++i) W(i, c) /= static_cast<Real>(scales[i]);
    }
  }

  void restrict_to(Dependence<T> dependence, double ridge, double tolerance) {
    dependence_ = std::move(dependence);
    const Matrix<T> whole = std::move(rows_);
    factor_within(row_space(dependence_, norms_), whole, ridge);
    // Among columns of wildly different norms, the x of least norm can need so much cancellation
    // that its residual is no longer the least. The independent columns alone need none.
    const Index r = dependence_.rank();
    double sensitivity = 1;
    for (const double row : dependence_.sensitivity)
      sensitivity = std::max<double>(sensitivity, row);
    const double sound = std::max<double>(std::sqrt(machine_epsilon<T>) / sensitivity,
                                          std::min<double>(4 * tolerance, 1 / (64 * sensitivity)));
    if (rank() == r && (ridge > 0 || extremes_.smallest >= sound)) return;
    auto axes = zeros<Matrix<T>>(cols(), r);
    for (Index i = 0; i < r; ++i) axes(dependence_.order[i], i) = T(1);
    factor_within(std::move(axes), whole, ridge);
  }

  // Factors M·Z afresh, where Z has orthonormal columns. A ridge keeps its form, since ‖Zy‖ = ‖y‖.
  void factor_within(Matrix<T> Z, const Matrix<T>& whole, double ridge) {
    const Index d = cols();
    const Index sides = whole.cols() - d;
    basis_ = std::move(Z);
    const Index r = basis_.cols();
    Matrix<T> scaled = basis_;
    basis_norms_.resize(r);
    for (Index c = 0; c < r; ++c) {
      for (Index j = 0; j < d; ++j) scaled(j, c) *= static_cast<Real>(norms_[j]);
      basis_norms_[c] = joint_norm(static_cast<double>(norm(&scaled(0, c), d)), std::sqrt(ridge));
    }
    auto reduced = zeros<Matrix<T>>(whole.rows(), r + sides);
    parallel_add_product(tile_of(reduced).middle_cols(0, r), tile_of(whole).middle_cols(0, d),
                         tile_of(scaled));
    copy_tile(tile_of(reduced).middle_cols(r, sides), tile_of(whole).middle_cols(d, sides));
    rows_ = r == 0 ? Matrix<T>(0, sides) : shifted(triangularise(reduced, r), std::sqrt(ridge));
    scale_columns(basis_norms_);
    extremes_ = Extremes<T>(R());
  }

  Matrix<T> rows_;  // R, and then the right-hand sides
  Vector<double> norms_;
  Extremes<T> extremes_;
  Dependence<T> dependence_;
  Matrix<T> basis_;
  Vector<double> basis_norms_;
};

}  // namespace sketchls::detail
