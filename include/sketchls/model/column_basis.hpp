// A largest independent set of a matrix's columns, with its exact triangular factor. Standard
// errors, collinear columns and leverage scores all follow from it.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <sketchls/linalg/cholesky.hpp>
#include <sketchls/linalg/pivoted_qr.hpp>
#include <sketchls/linalg/triangular.hpp>
#include <sketchls/linalg/views.hpp>
#include <sketchls/solve/factor.hpp>
#include <utility>
#include <vector>

namespace sketchls::detail {

/// With its columns scaled and put in order, A = Q·R·[I Z], where Q is orthonormal and R is
/// triangular. The first rank() columns are the basis, and Z writes the others in terms of it.
template <Number T>
class ColumnBasis {
  using Real = RealOf<T>;

 public:
  /// From rows QᴴA, which may be followed by right-hand sides. A column is dependent if it lies
  /// within `tolerance` times its entry of `scales` of the span of others.
  static ColumnBasis from_rows(const Matrix<T>& rows, const Vector<double>& scales,
                               double tolerance) {
    ColumnBasis basis(scales, tolerance);
    Matrix<T> scaled(rows.rows(), basis.cols());
    for (Index j = 0; j < basis.cols(); ++j) {
      for (Index i = 0; i < rows.rows(); ++i) scaled(i, j) = rows(i, j) / basis.scale_at(j);
    }
    const PivotedQr<T> qr(std::move(scaled), tolerance);
    basis.order_ = qr.order();
    basis.take(tile_of(qr.packed()).middle_rows(0, qr.rank()));
    return basis;
  }

  /// From a factor of A itself that has full rank.
  static ColumnBasis from_factor(const Factor<T>& factor, double tolerance) {
    ColumnBasis basis(factor.norms(), tolerance);
    basis.take(factor.R());
    return basis;
  }

  /// From the upper triangle of AᴴA, for an A whose rank is known. Empty unless suits_gram().
  static std::optional<ColumnBasis> from_gram(Matrix<T> G, Index rank, double tolerance) {
    const Index d = G.rows();
    Vector<double> norms(d);
    for (Index j = 0; j < d; ++j) {
      const Real square = std::real(G(j, j));
      if (square != 0 && !is_safe_square(square)) return std::nullopt;
      norms[j] = std::sqrt(static_cast<double>(square));
    }
    ColumnBasis basis(norms, tolerance);
    for (Index j = 0; j < d; ++j) {
      for (Index i = 0; i <= j; ++i) {
        G(i, j) /= basis.scale_at(i) * basis.scale_at(j);
        G(j, i) = conjugate(G(i, j));
      }
    }
    if (rank < d) basis.order_ = PivotedQr<T>(G, tolerance).order();
    Matrix<T> rows(rank, d);
    for (Index q = 0; q < d; ++q) {
      for (Index p = 0; p < rank; ++p) rows(p, q) = G(basis.order_[p], basis.order_[q]);
    }
    if (!cholesky(tile_of(rows)).empty()) return std::nullopt;
    basis.take(tile_of(rows));
    if (!basis.suits_gram()) return std::nullopt;
    basis.noise_ *= 1 + basis.inverse_norm();
    return basis;
  }

  /// Whether squaring the condition number costs no more than about a third of the digits.
  [[nodiscard]] bool suits_gram() const {
    const double most = 4 * (static_cast<double>(cols()) + 1 / std::cbrt(machine_epsilon<T>));
    return is_finite(inverse_norm()) && inverse_norm() <= std::sqrt(most);
  }

  [[nodiscard]] Index rank() const { return R_.rows(); }
  [[nodiscard]] Index cols() const { return scales_.size(); }

  /// d × rank(), such that A times it has orthonormal columns.
  [[nodiscard]] Matrix<T> orthonormaliser() const {
    auto W = zeros<Matrix<T>>(cols(), rank());
    for (Index q = 0; q < rank(); ++q) {
      for (Index p = 0; p <= q; ++p) W(order_[p], q) = inverse_(p, q) / scale_at(p);
    }
    return W;
  }

  /// The standard error of each coefficient for noise of unit variance. That of a collinear column
  /// has no meaning.
  [[nodiscard]] Vector<double> unit_errors() const {
    Vector<double> errors = Vector<double>::Zero(cols());
    for (Index p = 0; p < rank(); ++p) errors[order_[p]] = inverse_rows_[p] / scales_[order_[p]];
    return errors;
  }

  /// The same for Σ cⱼxⱼ plus an independent term of standard error `extra`. Empty if the data do
  /// not determine that sum.
  [[nodiscard]] std::optional<double> unit_error_of(const Vector<T>& c, double extra) const {
    Matrix<T> ordered(cols(), 1);
    for (Index p = 0; p < cols(); ++p) ordered(p) = conjugate(c[order_[p]]) / scale_at(p);
    Matrix<T> solved = ordered;
    solve_upper_adjoint(tile_of(R_), tile_of(solved).middle_rows(0, rank()));
    const double error = std::hypot(static_cast<double>(norm(solved.data(), rank())), extra);
    for (Index k = 0; k < Z_.cols(); ++k) {
      const T change = ordered(rank() + k) - dot(Z_.data() + k * rank(), ordered.data(), rank());
      if (!is_noise(change, error, k)) return std::nullopt;
    }
    return error;
  }

  /// Every column that is a combination of others, in rising order.
  [[nodiscard]] std::vector<Index> collinear() const {
    std::vector<Index> columns;
    for (Index p = 0; p < cols(); ++p) {
      if (p >= rank() || is_involved(p)) columns.push_back(order_[p]);
    }
    std::sort(columns.begin(), columns.end());
    return columns;
  }

  /// Orthonormal columns that span the solutions of least norm.
  [[nodiscard]] Matrix<T> row_space() const {
    Dependence<T> dependence;
    dependence.order = order_;
    dependence.weights = Z_;
    for (Index p = 0; p < rank(); ++p) {
      if (!is_involved(p)) set_zero(tile_of(dependence.weights).middle_rows(p, 1));
    }
    return detail::row_space(dependence, scales_);
  }

 private:
  ColumnBasis(const Vector<double>& scales, double tolerance)
      : scales_(scales), order_(cols()), noise_(tolerance) {
    std::replace(scales_.data(), scales_.data() + cols(), 0.0, 1.0);
    std::iota(order_.begin(), order_.end(), 0);
  }

  [[nodiscard]] Real scale_at(Index p) const { return static_cast<Real>(scales_[order_[p]]); }

  [[nodiscard]] double inverse_norm() const { return norm(inverse_rows_.data(), rank()); }

  // `rows` is R·[I Z], with anything below the diagonal.
  void take(ConstTile<T> rows) {
    const Index r = rows.rows;
    R_.setZero(r, r);
    for (Index j = 0; j < r; ++j) std::copy_n(&rows(0, j), j + 1, &R_(0, j));
    Z_.resize(r, cols() - r);
    copy_tile(tile_of(Z_), rows.middle_cols(r, Z_.cols()));
    solve_upper(tile_of(R_), tile_of(Z_));
    inverse_.setIdentity(r, r);
    solve_upper(tile_of(R_), tile_of(inverse_));
    inverse_rows_ = column_norms(DenseBlocks<T>(tile_of(inverse_).transposed()));
    combination_norms_ = column_norms(DenseBlocks<T>(tile_of(Z_)));
  }

  // Whether dependent column k, which is known to within noise_, could as well do without a term.
  // One over `error` is the distance of the term's column from the rest of the basis.
  [[nodiscard]] bool is_noise(T term, double error, Index k) const {
    return static_cast<double>(std::abs(term)) <= noise_ * error * (1 + combination_norms_[k]);
  }

  [[nodiscard]] bool is_involved(Index p) const {
    for (Index k = 0; k < Z_.cols(); ++k) {
      if (!is_noise(Z_(p, k), inverse_rows_[p], k)) return true;
    }
    return false;
  }

  Vector<double> scales_;
  std::vector<Index> order_;
  double noise_;
  Matrix<T> R_;
  Matrix<T> Z_;
  Matrix<T> inverse_;
  Vector<double> inverse_rows_;
  Vector<double> combination_norms_;
};

}  // namespace sketchls::detail
