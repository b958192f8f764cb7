// The space in which the solutions of least norm lie.
#pragma once

#include <algorithm>
#include <cassert>
#include <sketchls/linalg/disjoint_sets.hpp>
#include <sketchls/linalg/rank/set_basis.hpp>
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
      if (dependent && most_cancellation > 0) {
        if (auto basis = SetBasis<T>::of(dependence, members, independent, most_cancellation)) {
          blocks_.push_back(std::move(*basis));
          continue;
        }
      }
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
    for (const SetBasis<T>& Q : blocks_) {
      place(Q.columns(), Q.times(tile_of(V).middle_rows(first, Q.rank())));
      first += Q.rank();
    }
    return X;
  }

  /// out = Qᴴ·G.
  void contract(Tile<T> out, ConstTile<T> G) const {
    assert(G.rows == cols_ && out.rows == rank_);
    if (is_whole()) return copy_tile(out, G);
    const auto gather = [&](Tile<T> to, const std::vector<Index>& rows) {
      for (Index i = 0; i < to.rows && G.by_rows(); ++i)
        copy_tile(to.middle_rows(i, 1), G.middle_rows(rows[i], 1));
      for (Index c = 0; c < to.cols && !G.by_rows(); ++c) {
        for (Index i = 0; i < to.rows; ++i) to(i, c) = G.value(rows[i], c);
      }
    };
    set_zero(out);
    Index first = std::ssize(axes_);
    gather(out.middle_rows(0, first), axes_);
    Buffer<T> memory;
    for (const SetBasis<T>& Q : blocks_) {
      const Tile<T> part = memory.tile_like(G.middle_rows(0, std::ssize(Q.columns())));
      gather(part, Q.columns());
      Q.add_adjoint_times(out.middle_rows(first, Q.rank()), part);
      first += Q.rank();
    }
  }

  /// X = Q·Qᴴ·X.
  void project(Matrix<T>& X) const {
    Matrix<T> within(rank_, X.cols());
    contract(tile_of(within), tile_of(X));
    X = expand(std::move(within));
  }

  /// [M·Q C] for rows [M C].
  [[nodiscard]] Matrix<T> restricted(const Matrix<T>& rows) const {
    if (is_whole()) return copy_of(rows);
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
    for (const SetBasis<T>& block : blocks_) {
      const Vector<double> own = block.scales(norms);
      next = std::copy_n(own.data(), own.size(), next);
    }
    return result;
  }

 private:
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

  Index cols_;
  Index rank_;
  std::vector<Index> axes_;
  std::vector<SetBasis<T>> blocks_;
  std::vector<Index> collinear_;
  bool least_norm_ = true;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
