// Householder QR with column pivoting (Businger and Golub, 1965). On a large matrix a small sketch
// proposes a panel of pivots at a time, which leaves the work to matrix products (HQRRP;
// Martinsson, Quintana-Ortí, Heavner and van de Geijn, 2017).
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <limits>
#include <numeric>
#include <sketchls/core/concepts.hpp>
#include <sketchls/core/random.hpp>
#include <sketchls/linalg/dense/householder.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Eliminates up to `most` of the first `candidates` columns of M, always the longest that is left,
/// while that is longer than `least_norm`. Calls swap(i, j) to exchange two columns, appends the
/// factors τ to `taus`, and returns their number.
template <Number T, std::invocable<Index, Index> Swap>
Index eliminate_longest(Tile<T> M, Index candidates, Index most, double least_norm,
                        std::vector<RealOf<T>>& taus, const Swap& swap) {
  using Real = RealOf<T>;
  // Downdating loses digits as a column shrinks, so it is measured again at this fraction.
  constexpr Real remeasure = 1.0 / 16;
  if (most == 0) return 0;
  std::vector<Real> left(candidates);  // the norm of what is left of each column
  for (Index j = 0; j < candidates; ++j) left[j] = norm(&M(0, j), M.rows);
  std::vector<Real> measured = left;
  for (Index p = 0; p < most; ++p) {
    const Index best = std::max_element(left.begin() + p, left.end()) - left.begin();
    if (static_cast<double>(norm(&M(p, best), M.rows - p)) <= least_norm) return p;
    swap(p, best);
    left[best] = left[p];
    measured[best] = measured[p];
    taus.push_back(Stack<T>(M).eliminate_column(p));
    for (Index j = p + 1; j < candidates; ++j) {
      if (left[j] == 0) continue;
      const Real cosine = std::abs(M(p, j)) / left[j];
      left[j] *= std::sqrt(std::max<Real>(0, (1 - cosine) * (1 + cosine)));
      if (left[j] < remeasure * measured[j])
        left[j] = measured[j] = norm(&M(p, j) + 1, M.rows - p - 1);
    }
  }
  return most;
}

/// M·Π = Q·R, stopped where no column is further than a tolerance from the span of the earlier
/// ones. R has rank() rows, and basis() has as many columns.
template <Number T>
class PivotedQr : public Householder<T> {
 public:
  /// The last `rhs_count` columns of M are right-hand sides B. They are no pivots, and become QᴴB.
  /// It stops after `most` pivots at the latest.
  PivotedQr(Matrix<T> M, double tolerance, Index rhs_count = 0,
            Index most = (std::numeric_limits<Index>::max)())
      : order_(M.cols() - rhs_count), most_(std::min<Index>(most, M.rows())) {
    this->packed_ = std::move(M);
    this->taus_.reserve(order_.size());
    std::iota(order_.begin(), order_.end(), 0);
    while (steps_left() >= least_blocked) {
      if (!eliminate_by_sketch(tolerance)) return;
    }
    const Index first = rank();
    eliminate_longest(rest(), candidates(), steps_left(), tolerance, this->taus_,
                      [&](Index i, Index j) { swap_columns(first + i, first + j); });
  }

  [[nodiscard]] Index rank() const { return this->steps(); }

  /// Column j of R belongs to column order()[j] of M.
  [[nodiscard]] const std::vector<Index>& order() const { return order_; }

 private:
  static constexpr Index panel = 32;
  // The 8 spare rows measure the last pivot of a panel. A column then looks ten times shorter than
  // it is with a probability of about 1e-7.
  static constexpr Index sketch_rows = panel + 8;
  // Below this, choosing from a sketch takes longer than the unblocked elimination.
  static constexpr Index least_blocked = 4 * panel;

  [[nodiscard]] Index candidates() const { return static_cast<Index>(order_.size()) - rank(); }
  [[nodiscard]] Index steps_left() const { return std::min<Index>(most_ - rank(), candidates()); }

  // The rows and columns that have no pivot yet, with the right-hand sides.
  Tile<T> rest() {
    const Tile<T> M = tile_of(this->packed_);
    return M.block(rank(), rank(), M.rows - rank(), M.cols - rank());
  }

  static void swap_in(Tile<T> M, Index i, Index j) {
    if (i != j) std::swap_ranges(&M(0, i), &M(0, i) + M.rows, &M(0, j));
  }

  void swap_columns(Index i, Index j) {
    swap_in(tile_of(this->packed_), i, j);
    std::swap(order_[i], order_[j]);
  }

  // Sketches what is left, and eliminates panels until the sketch has lost half of its digits.
  // Returns false if no column is longer than the tolerance.
  SKETCHLS_DETAIL_COLD bool eliminate_by_sketch(double tolerance) {
    const Index start = rank();
    const Tile<T> M = rest();
    std::vector<double> norms(candidates());
    for (Index j = 0; j < candidates(); ++j) norms[j] = static_cast<double>(norm(&M(0, j), M.rows));
    const auto longest = std::max_element(norms.begin(), norms.end());
    if (*longest <= tolerance) return false;
    const double least_norm = std::max<double>(tolerance, std::sqrt(machine_epsilon<T>) * *longest);
    // The longest column is in the first panel whatever the sketch says, which ensures progress.
    swap_columns(start, start + (longest - norms.begin()));

    Buffer<T> memory[3];
    const Tile<T> G = memory[0].tile(M.rows, sketch_rows);
    for (Index j = 0; j < G.cols; ++j) {
      for (Index i = 0; i < G.rows; ++i) {
        const auto bits = static_cast<std::int64_t>(mix(mix(start * sketch_rows + j + 1) + i));
        G(i, j) = static_cast<RealOf<T>>(static_cast<double>(bits) * 0x1p-63);
      }
    }
    const Tile<T> Y = memory[1].tile(sketch_rows, candidates());
    set_zero(Y);
    parallel_add_product(Y, G.adjoint(), M.middle_cols(0, Y.cols));

    BlockReflector<T> reflector;
    for (Index count = panel; count == panel && steps_left() >= least_blocked;) {
      const Index done = rank() - start;
      const Tile<T> A = rest();
      const Tile<T> sketch = Y.middle_cols(done, candidates());
      const auto swap = [&](Index i, Index j) {
        swap_columns(start + done + i, start + done + j);
        swap_in(sketch, i, j);
      };
      propose_panel(sketch, done == 0 ? 1 : 0, memory[2], swap);
      // Within the panel, the true norms decide.
      count =
          eliminate_longest(A.middle_cols(0, panel), panel, panel, least_norm, this->taus_, swap);
      if (count == 0) break;
      reflector.gather(A.middle_cols(0, count), this->taus_.data() + start + done);
      reflector.apply_adjoint(Stack<T>(A.middle_cols(panel, A.cols - panel)), memory[2]);
      // Y = GᴴA = (QᴴG)ᴴ(QᴴA) stays true, and the finished rows are taken out of it.
      reflector.apply_adjoint(Stack<T>(G.middle_rows(done, A.rows)), memory[2]);
      parallel_add_product(sketch.middle_cols(count, candidates()),
                           G.middle_rows(done, count).adjoint(),
                           A.block(0, count, count, candidates()), -1);
    }
    return rank() > start;  // a NaN stops it
  }

  // Moves the pivots of the sketch to the front. The first `fixed` columns stay where they are.
  template <std::invocable<Index, Index> Swap>
  static void propose_panel(Tile<T> sketch, Index fixed, Buffer<T>& scratch, const Swap& swap) {
    const Tile<T> copy = scratch.tile(sketch.rows, sketch.cols);
    copy_tile(copy, sketch);
    if (fixed > 0) Stack<T>(copy).eliminate_column(0);
    const Tile<T> free = copy.block(fixed, fixed, copy.rows - fixed, copy.cols - fixed);
    std::vector<RealOf<T>> taus;
    eliminate_longest(free, free.cols, panel - fixed, 0, taus, [&](Index i, Index j) {
      swap_in(free, i, j);
      swap(fixed + i, fixed + j);
    });
  }

  std::vector<Index> order_;
  Index most_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
