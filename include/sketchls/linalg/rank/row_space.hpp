// The space in which the solutions of least norm lie.
#pragma once

#include <algorithm>
#include <cassert>
#include <sketchls/linalg/dense/row_sizes.hpp>
#include <sketchls/linalg/disjoint_sets.hpp>
#include <sketchls/linalg/rank/rank.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// A d×r matrix Q whose orthonormal columns span the row space of A. The columns of A fall into
/// dependent sets that have nothing to do with each other. Q has a block for each set, and an axis
/// for each column that is in none.
template <Number T>
class RowSpace {
 public:
  /// The whole space.
  SKETCHLS_DETAIL_COLD explicit RowSpace(Index d = 0) : cols_(d), rank_(d) {}

  /// Where the norms in a set differ greatly, the x of least norm makes long columns cancel, which
  /// costs digits of the residual. A set that needs more than `most_cancellation` keeps just its
  /// independent columns, which need none.
  SKETCHLS_DETAIL_COLD RowSpace(const Dependence<T>& dependence, double most_cancellation)
      : cols_(dependence.scales.size()), rank_(dependence.rank()) {
    for (const std::vector<Index>& members : connected_sets(dependence)) {
      const Index independent = std::ranges::lower_bound(members, rank_) - members.begin();
      const bool dependent = independent < std::ssize(members);
      for (const Index p : members) {
        if (dependent) collinear_.push_back(dependence.order[p]);
      }
      if (independent == 0) continue;  // a column of zeros
      if (dependent && most_cancellation > 0 &&
          add_block(dependence, members, independent, most_cancellation))
        continue;
      least_norm_ = least_norm_ && !dependent;
      for (Index i = 0; i < independent; ++i) axes_.push_back(dependence.order[members[i]]);
    }
    std::sort(collinear_.begin(), collinear_.end());
  }

  [[nodiscard]] Index cols() const { return cols_; }
  [[nodiscard]] Index rank() const { return rank_; }
  [[nodiscard]] bool is_whole() const { return rank_ == cols_; }
  /// False if some set keeps just its independent columns.
  [[nodiscard]] bool least_norm() const { return least_norm_; }
  /// Every column that is a combination of others, in rising order.
  [[nodiscard]] const std::vector<Index>& collinear() const { return collinear_; }

  /// Q·V.
  [[nodiscard]] Matrix<T> expand(Matrix<T> V) const {
    assert(V.rows() == rank_);
    if (is_whole()) return V;
    auto X = zeros<Matrix<T>>(cols_, V.cols());
    const auto place = [&](const std::vector<Index>& rows, const Matrix<T>& part) {
      for (Index c = 0; c < X.cols(); ++c) {
        for (Index i = 0; i < std::ssize(rows); ++i) X(rows[i], c) = part(i, c);
      }
    };
    place(axes_, V);
    Index first = std::ssize(axes_);
    for (const auto& [rows, Q] : blocks_) {
      place(rows, product<T>(tile_of(Q), tile_of(V).middle_rows(first, Q.cols())));
      first += Q.cols();
    }
    return X;
  }

  /// out = Qᴴ·G.
  void contract(Tile<T> out, ConstTile<T> G) const {
    assert(G.rows == cols_ && out.rows == rank_);
    if (is_whole()) return copy_tile(out, G);
    const auto gather = [&](Tile<T> to, const std::vector<Index>& rows) {
      for (Index i = 0; i < to.rows; ++i)
        copy_tile(to.middle_rows(i, 1), G.middle_rows(rows[i], 1));
    };
    set_zero(out);
    Index first = std::ssize(axes_);
    gather(out.middle_rows(0, first), axes_);
    Buffer<T> memory;
    for (const auto& [rows, Q] : blocks_) {
      const Tile<T> part = memory.tile(G.cols, Q.rows()).transposed();
      gather(part, rows);
      parallel_add_product(out.middle_rows(first, Q.cols()), tile_of(Q).adjoint(), part);
      first += Q.cols();
    }
  }

  /// X = Q·Qᴴ·X.
  void project(Matrix<T>& X) const {
    Matrix<T> within(rank_, X.cols());
    contract(tile_of(within), tile_of(X));
    X = expand(std::move(within));
  }

  /// [M·Q C] for rows [M C].
  [[nodiscard]] Matrix<T> restricted(Matrix<T> rows) const {
    if (is_whole()) return rows;
    const Index m = rows.cols() - cols_;
    Matrix<T> result(rows.rows(), rank_ + m);
    contract(tile_of(result).middle_cols(0, rank_).transposed(),
             tile_of(rows).middle_cols(0, cols_).adjoint());
    for (Index i = 0; is_complex<T> && i < result.rows() * rank_; ++i)
      result(i) = conjugate(result(i));
    copy_tile(tile_of(result).middle_cols(rank_, m), tile_of(rows).middle_cols(cols_, m));
    return result;
  }

  /// The norms that the columns of A·Q would have without cancellation, from those of A.
  [[nodiscard]] Vector<double> scales(const Vector<double>& norms) const {
    if (is_whole()) return norms;
    Vector<double> result(rank_);
    double* next = result.data();
    for (const Index j : axes_) *next++ = norms[j];
    for (const Block& block : blocks_) {
      const Vector<double> own = block.scales(norms);
      next = std::copy_n(own.data(), own.size(), next);
    }
    return result;
  }

 private:
  struct Block {
    /// The columns of A that the rows of Q stand for.
    std::vector<Index> rows;
    Matrix<T> Q;

    [[nodiscard]] Vector<double> scales(const Vector<double>& norms) const {
      Vector<double> own(Q.rows());
      for (Index i = 0; i < Q.rows(); ++i) own[i] = norms[rows[i]];
      Vector<double> result(Q.cols());
      for (Index c = 0; c < Q.cols(); ++c) result[c] = scaled_norm(&Q(0, c), own);
      return result;
    }
  };

  // Places in dependence.order, rising within each set. Most of the sets are empty.
  static std::vector<std::vector<Index>> connected_sets(const Dependence<T>& dependence) {
    DisjointSets<> ties(std::ssize(dependence.order));
    for (int j = 0; j < dependence.nullity(); ++j) {
      for (int i = 0; i < dependence.rank(); ++i) {
        if (dependence.coefficients(i, j) != T(0))
          ties.join(static_cast<int>(dependence.rank()) + j, i);
      }
    }
    std::vector<std::vector<Index>> sets(dependence.order.size());
    for (int p = 0; p < std::ssize(sets); ++p) sets[ties.root(p)].push_back(p);
    return sets;
  }

  // The set's part of the row space is spanned by diag(scales)·[I Z]ᴴ, for the coefficients Z.
  SKETCHLS_DETAIL_COLD bool add_block(const Dependence<T>& dependence,
                                      const std::vector<Index>& members, Index r,
                                      double most_cancellation) {
    auto spanning = zeros<Matrix<T>>(std::ssize(members), r);
    for (Index i = 0; i < spanning.rows(); ++i) {
      const auto size = static_cast<RealOf<T>>(dependence.scales[dependence.order[members[i]]]);
      if (i < r) spanning(i, i) = size;
      for (Index c = 0; c < r && i >= r; ++c) {
        spanning(i, c) = size * conjugate(dependence.coefficients(members[c], members[i] - rank_));
      }
    }
    Block block{sort_rows(spanning, r), {}};
    for (Index& row : block.rows) row = dependence.order[members[row]];
    const PivotedQr<T> qr(std::move(spanning), 0);
    if (qr.rank() < r) return false;
    block.Q = qr.basis();
    // The triangle of this QR says what is left of each column of Q after its terms have cancelled.
    Matrix<T> left = matrix_of(tile_of(qr.packed()).middle_rows(0, r));
    divide_rows(left, block.scales(dependence.scales));
    if (ExtremeSingularValues<T>(tile_of(left)).smallest < 1 / most_cancellation) return false;
    blocks_.push_back(std::move(block));
    return true;
  }

  Index cols_;
  Index rank_;
  std::vector<Index> axes_;
  std::vector<Block> blocks_;
  std::vector<Index> collinear_;
  bool least_norm_ = true;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
