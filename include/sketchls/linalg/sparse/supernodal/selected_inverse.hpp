// The entries of Z = L⁻ᴴ·D·L⁻¹ that lie in the pattern of L (Takahashi, Fagan and Chen, 1973), in
// about twice the work of the factorization.
//
// Take a node with the columns S and the rows R below them, and let Y = L_RS·L_SS⁻¹. Then
// Z_RS = −Z_RR·Y and Z_SS = L_SS⁻ᴴ·D·L_SS⁻¹ − Yᴴ·Z_RS, and Z_RR lies in the panels of its
// ancestors.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/linalg/dense/triangular.hpp>
#include <sketchls/linalg/sparse/supernodal/factor.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// It keeps a reference to the factor.
template <Number T>
class SelectedInverse {
 public:
  explicit SelectedInverse(const SupernodalFactor<T>& L)
      : L_(&L), nodes_(L.nodes.get()), Z_(L.nodes), magnitudes_(nodes_->cols()) {
    Scratch shared;
    for (int s = nodes_->size() - 1; s >= nodes_->trunk; --s) invert_node(s, shared);
    parallel_for<Scratch>(std::ssize(nodes_->branches), [&](Scratch& scratch, Index b) {
      for (int s = nodes_->branches[b].last - 1; s >= nodes_->branches[b].first; --s)
        invert_node(s, scratch);
    });
  }

  /// For two places that share an entry of L.
  [[nodiscard]] T operator()(int i, int j) const {
    if (i < j) return conjugate((*this)(j, i));
    const int s = nodes_->owners[j];
    const int* rows = nodes_->rows(s);
    return Z_.entries(s)(std::lower_bound(rows, rows + (*nodes_)[s].height, i) - rows, j - rows[0]);
  }

  /// About the largest term that went into the diagonal entry at a place. Beside nearly dependent
  /// columns it is far above the entry itself, whose rounding error is u times this.
  [[nodiscard]] double magnitude(int place) const { return magnitudes_[place]; }

 private:
  struct Scratch {
    Buffer<T> triangles, Y, gathered;
    Buffer<int> positions;
  };

  void invert_node(int s, Scratch& scratch) {
    const Tile<const T> L = L_->entries(s);
    const Tile<T> Z = Z_.entries(s);
    const Index width = L.cols;
    const Index below = L.rows - width;
    const Tile<T> both = scratch.triangles.tile(width, 2 * width);
    const Tile<T> upper = both.middle_cols(0, width);
    const Tile<T> inverse = both.middle_cols(width, width);  // of that triangle
    set_zero(both);
    for (Index j = 0; j < width; ++j) {
      for (Index i = 0; i < j; ++i) upper(i, j) = conjugate(L(j, i));
      upper(j, j) = 1 / std::real(L(j, j));
      inverse(j, j) = 1;
    }
    solve_upper<T>(upper, inverse);

    set_zero(Z);
    const Tile<T> Y = scratch.Y.tile(below + 1, width).middle_rows(0, below);
    set_zero(Y);
    parallel_add_product(Y, L.middle_rows(width, below), inverse.adjoint());
    subtract_ancestors(Z.middle_rows(width, below), nodes_->rows(s) + width, Y, scratch);

    const int first = (*nodes_)[s].first;
    const std::vector<int>& dropped = L_->dropped;
    for (auto place = std::lower_bound(dropped.begin(), dropped.end(), first);
         place != dropped.end() && *place < first + width; ++place)
      set_zero(inverse.middle_cols(*place - first, 1));
    parallel_add_product(Z.middle_rows(0, width), inverse, inverse.adjoint());
    parallel_add_product(Z.middle_rows(0, width), Y.adjoint(), Z.middle_rows(width, below), -1);

    // A weight above 1 is not counted, or the estimate would grow without end along a chain.
    const int* rows = nodes_->rows(s) + width;
    for (Index j = 0; j < width; ++j) {
      double largest = std::abs(Z(j, j));
      for (Index i = 0; i < below; ++i)
        largest = std::max<double>(
            largest, std::min<double>(abs_squared(Y(i, j)), 1) * magnitudes_[rows[i]]);
      magnitudes_[first + j] = largest;
    }
  }

  // out −= Z_RR·Y, taking the columns of Z_RR from one ancestor after another.
  void subtract_ancestors(Tile<T> out, const int* rows, ConstTile<T> Y, Scratch& scratch) const {
    int* const positions = scratch.positions.array(out.rows);
    for (Index first = 0, count = 0; first < out.rows; first += count) {
      const int ancestor = nodes_->owners[rows[first]];
      const Tile<const T> Z = Z_.entries(ancestor);
      const int* const its_rows = nodes_->rows(ancestor);
      const Index height = out.rows - first;
      const int* at = its_rows + (rows[first] - its_rows[0]);
      count = 0;
      for (Index i = 0; i < height; ++i, ++at) {
        if (*at != rows[first + i]) at = std::lower_bound(at, its_rows + Z.rows, rows[first + i]);
        positions[i] = static_cast<int>(at - its_rows);
        count += positions[i] < Z.cols ? 1 : 0;
      }
      const Tile<T> block = scratch.gathered.tile(height, count);
      for (Index j = 0; j < count; ++j) {
        const T* const column = &Z(0, positions[j]);
        for (Index i = 0; i < height; ++i) block(i, j) = column[positions[i]];
      }
      parallel_add_product(out.middle_rows(first, height), block, Y.middle_rows(first, count), -1);
      parallel_add_product(out.middle_rows(first, count),
                           block.middle_rows(count, height - count).adjoint(),
                           Y.middle_rows(first + count, height - count), -1);
    }
  }

  const SupernodalFactor<T>* L_;
  const Supernodes* nodes_;
  /// The diagonal blocks are stored whole.
  SupernodalFactor<T> Z_;
  std::vector<double> magnitudes_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
