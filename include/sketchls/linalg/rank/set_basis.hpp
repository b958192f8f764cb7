// An orthonormal basis of the row space of one dependent set of columns.
#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <sketchls/linalg/dense/row_sizes.hpp>
#include <sketchls/linalg/rank/rank.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Cancellation of under two digits is always allowed, since columns in ordinary units need it.
inline constexpr double harmless_cancellation = 64;

/// A matrix Q with a row for each column of the set, and a column for each independent one.
template <Number T>
class SetBasis {
 public:
  /// `members` are places in dependence.order, and the first r of them are independent. Nothing if
  /// the x of least norm would make the columns cancel by more than `most_cancellation`.
  SKETCHLS_DETAIL_COLD static std::optional<SetBasis> of(const Dependence<T>& dependence,
                                                         const std::vector<Index>& members, Index r,
                                                         double most_cancellation) {
    SetBasis basis;
    basis.rank_ = r;
    Vector<double> scales(std::ssize(members));
    for (Index i = 0; i < scales.size(); ++i) {
      basis.columns_.push_back(dependence.order[members[i]]);
      scales[i] = dependence.scales[basis.columns_.back()];
    }
    Matrix<T> Z(r, scales.size() - r);
    for (Index j = 0; j < Z.cols(); ++j) {
      for (Index i = 0; i < r; ++i)
        Z(i, j) = dependence.coefficients(members[i], members[r + j] - dependence.rank());
    }
    // Columns cannot cancel by more than the ratio of their scales.
    const auto [least, most] = std::minmax_element(scales.data(), scales.data() + scales.size());
    constexpr Index least_saving = 16;
    if (least_saving * Z.cols() <= r && *most <= harmless_cancellation * *least) {
      basis.complement_null_space(Z, scales / *most);
    } else if (!basis.span_rows(Z, scales, dependence.scales, most_cancellation)) {
      return std::nullopt;
    }
    return basis;
  }

  /// The columns of A that the rows of Q stand for.
  [[nodiscard]] const std::vector<Index>& columns() const { return columns_; }
  [[nodiscard]] Index rank() const { return rank_; }

  /// Q·V.
  [[nodiscard]] Matrix<T> times(ConstTile<T> V) const {
    if (!reflector_) return product<T>(tile_of(Q_), V);
    auto X = zeros<Matrix<T>>(std::ssize(columns_), V.cols);
    copy_tile(tile_of(X).middle_rows(nullity(), rank_), V);
    Buffer<T> scratch;
    reflector_->apply(tile_of(X), 0, scratch);
    return X;
  }

  /// out += Qᴴ·G. It may overwrite G.
  void add_adjoint_times(Tile<T> out, Tile<T> G) const {
    if (!reflector_) return parallel_add_product(out, tile_of(Q_).adjoint(), G);
    Buffer<T> scratch;
    reflector_->apply_adjoint(Stack<T>(G), scratch);
    add_tile(out, G.middle_rows(nullity(), rank_));
  }

  /// The norms that the columns of A·Q would have without cancellation, from those of A.
  [[nodiscard]] Vector<double> scales(const Vector<double>& norms) const {
    Vector<double> own(std::ssize(columns_));
    for (Index i = 0; i < own.size(); ++i) own[i] = norms[columns_[i]];
    Matrix<T> written_out;
    if (reflector_) written_out = times(tile_of(Matrix<T>(Matrix<T>::Identity(rank_, rank_))));
    const Matrix<T>& Q = reflector_ ? written_out : Q_;
    Vector<double> result(rank_);
    for (Index c = 0; c < rank_; ++c) result[c] = scaled_norm(&Q(0, c), own);
    return result;
  }

 private:
  [[nodiscard]] Index nullity() const { return std::ssize(columns_) - rank_; }

  // The row space is spanned by diag(scales)·[I Z]ᴴ. Pivoted QR on sorted rows keeps the digits of
  // short columns, in time proportional to the cube of the set's size.
  SKETCHLS_DETAIL_COLD bool span_rows(const Matrix<T>& Z, const Vector<double>& own_scales,
                                      const Vector<double>& all_scales, double most_cancellation) {
    auto spanning = zeros<Matrix<T>>(own_scales.size(), rank_);
    for (Index i = 0; i < spanning.rows(); ++i) {
      const auto size = static_cast<RealOf<T>>(own_scales[i]);
      if (i < rank_) spanning(i, i) = size;
      for (Index c = 0; c < rank_ && i >= rank_; ++c)
        spanning(i, c) = size * conjugate(Z(c, i - rank_));
    }
    std::vector<Index> sorted = sort_rows(spanning, rank_);
    for (Index& row : sorted) row = columns_[row];
    columns_ = std::move(sorted);
    const PivotedQr<T> qr(std::move(spanning), 0);
    if (qr.rank() < rank_) return false;
    Q_ = qr.basis();
    // The triangle of this QR says what is left of each column of Q after its terms have cancelled.
    Matrix<T> left = matrix_of(tile_of(qr.packed()).middle_rows(0, rank_));
    divide_rows(left, scales(all_scales));
    return ExtremeSingularValues<T>(tile_of(left)).smallest >= 1 / most_cancellation;
  }

  // The null space is spanned by diag(scales)⁻¹·[−Z; I]. Q is what the few reflections of its QR
  // factorisation make of the other axes.
  SKETCHLS_DETAIL_COLD void complement_null_space(const Matrix<T>& Z,
                                                  const Vector<double>& scales) {
    auto null = zeros<Matrix<T>>(scales.size(), Z.cols());
    add_tile(tile_of(null).middle_rows(0, rank_), tile_of(Z), -1);
    for (Index j = 0; j < Z.cols(); ++j) null(rank_ + j, j) = T(1);
    divide_rows(null, scales);
    reflector_ = std::make_shared<BlockReflector<T>>(Householder<T>(std::move(null)).reflector());
  }

  std::vector<Index> columns_;
  Index rank_ = 0;
  /// Q is held as one or the other.
  Matrix<T> Q_;
  std::shared_ptr<const BlockReflector<T>> reflector_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
