// The complete Cholesky factor of a sparse AᴴA + λI, which may be singular. The method is
// multifrontal (Duff and Reid, 1983): runs of columns are eliminated in small dense matrices, the
// fronts, and each hands what is left of it to its parent.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <sketchls/core/watch.hpp>
#include <sketchls/factor/sparse/ordering.hpp>
#include <sketchls/factor/sparse/sparse_factor.hpp>
#include <sketchls/linalg/dense/cholesky.hpp>
#include <sketchls/linalg/dense/condition.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
class SparseCholesky {
  using Accumulator = Double<T>;

 public:
  /// Keeps references to G and to the ordering, which has counted all of L. With unit columns, a
  /// direction below `least_singular_value` counts as null, and the factor does not magnify it.
  SparseCholesky(const NormalMatrix<T>& G, const Ordering<T>& ordering, double ridge,
                 double least_singular_value)
      : G_(&G),
        ordering_(&ordering),
        scales_(unit_diagonal_scales(G, ridge)),
        least_pivot_(std::max<double>(rounding, least_singular_value * least_singular_value)),
        random_(probe<double>(probes, G.cols())),
        positions_(G.cols(), -1),
        waiting_(G.cols(), -1),
        L_(Preconditioning::cholesky, G.cols()) {}

  /// Nothing if it was cancelled. Call it once.
  std::optional<SparseFactor<T>> factor(Watch* watch) {
    L_.scales = scales_.template cast<Accumulator>();
    L_.rows.reserve(static_cast<Index>(ordering_->fill));
    L_.values.reserve(L_.rows.capacity());
    double reported = -1;
    for (int first = 0, last = 0; first < G_->cols(); first = last) {
      constexpr double report_step = 1.0 / 256;
      const double done = static_cast<double>(L_.rows.size()) / (ordering_->fill + 1);
      if (watch != nullptr && done > reported + report_step && !watch->proceed(reported = done))
        return std::nullopt;
      last = end_of_run(first);
      Front front = assemble(first, last);
      const Tile<Accumulator> F = tile_of(front.entries);
      const Index width = last - first;
      const Tile<Accumulator> band = F.block(0, width, width, F.cols - width);
      (void)cholesky(F.middle_rows(0, width), least_pivot_);
      subtract_gram(F.block(width, width, F.rows - width, band.cols), band);
      for (Index k = 0; k < width; ++k) store(front, k);
      if (width < F.rows) wait_for_parent(std::move(front));
    }
    return std::move(L_);
  }

 private:
  /// The error in a pivot is this times the squared length of the vector whose Rayleigh quotient it
  /// is. That length is estimated from L⁻¹ times a few random vectors, which ride along.
  static constexpr double rounding = 64 * machine_epsilon<double>;
  static constexpr Index probes = 4;

  struct Front {
    /// Places, rising. The first `width` are its pivots.
    std::vector<int> rows;
    Index width = 0;
    /// The upper triangle, and the probes beside it.
    Matrix<Accumulator> entries;
    /// The next front that waits for the same place.
    int link = -1;
  };

  // A front takes in its parent while that adds few zeros, or the front is still tiny.
  [[nodiscard]] int end_of_run(int first) const {
    constexpr Index entries_per_zero = 4;
    constexpr Index free_zeros = 16;
    Index entries = ordering_->counts[first];
    int last = first + 1;
    for (; ordering_->parents[last - 1] == last; ++last) {
      const Index width = last - first + 1;
      entries += ordering_->counts[last];
      const Index held = width * ordering_->counts[last] + width * (width - 1) / 2;
      if (held - entries > free_zeros + entries / entries_per_zero) break;
    }
    return last;
  }

  // Calls visit(place, value) for the entries of row k of the scaled G beyond its diagonal.
  void for_each_entry(int k, const auto& visit) const {
    const int col = ordering_->cols[k];
    for (Index p = G_->outerIndexPtr()[col]; p < G_->outerIndexPtr()[col + 1]; ++p) {
      const int i = G_->innerIndexPtr()[p];
      if (ordering_->places[i] > k)
        visit(ordering_->places[i], scales_[i] * conjugate(G_->valuePtr()[p]) * scales_[col]);
    }
  }

  Front assemble(int first, int last) {
    Front front{{}, last - first, {}};
    std::vector<int>& rows = front.rows;
    rows.reserve(front.width + ordering_->counts[last - 1]);
    const auto include = [&](int row, Accumulator = {}) {
      if (std::exchange(positions_[row], 0) < 0) rows.push_back(row);
    };
    for (int k = first; k < last; ++k) {
      include(k);
      for_each_entry(k, include);
      for (int child = waiting_[k]; child >= 0; child = fronts_[child].link) {
        std::for_each(fronts_[child].rows.begin() + fronts_[child].width, fronts_[child].rows.end(),
                      include);
      }
    }
    std::ranges::sort(rows);
    const Index size = std::ssize(rows);
    for (int i = 0; i < size; ++i) positions_[rows[i]] = i;
    Matrix<Accumulator>& F = front.entries = zeros<Matrix<Accumulator>>(size, size + probes);
    for (int k = first; k < last; ++k) {
      F(k - first, k - first) += 1;
      for (Index v = 0; v < probes; ++v) F(k - first, size + v) += random_(v, k);
      for_each_entry(k,
                     [&](int row, Accumulator value) { F(k - first, positions_[row]) += value; });
      for (int child = waiting_[k]; child >= 0; child = fronts_[child].link) {
        add_child(F, fronts_[child]);
        spare_.push_back(child);
      }
    }
    for (const int row : rows) positions_[row] = -1;
    return front;
  }

  // Adds what is left of a child, and releases its memory.
  void add_child(Matrix<Accumulator>& F, Front& child) const {
    std::vector<int> at = std::move(child.rows);
    const Matrix<Accumulator> entries = std::move(child.entries);
    const Index size = std::ssize(at);
    for (Index i = child.width; i < size; ++i) at[i] = positions_[at[i]];
    for (Index j = child.width; j < size + probes; ++j) {
      Accumulator* const column = &F(0, j < size ? at[j] : F.rows() + j - size);
      for (Index i = child.width; i < std::min<Index>(j + 1, size); ++i)
        column[at[i]] += entries(i, j);
    }
  }

  void wait_for_parent(Front front) {
    if (spare_.empty())
      spare_.push_back(static_cast<int>(&fronts_.emplace_back() - fronts_.data()));
    front.link = std::exchange(waiting_[front.rows[front.width]], spare_.back());
    fronts_[spare_.back()] = std::move(front);
    spare_.pop_back();
  }

  // From row k of R to a column of L.
  void store(const Front& front, Index k) {
    const Matrix<Accumulator>& F = front.entries;
    const double root = std::real(F(k, k));
    double growth = 0;  // the squared length over the pivot
    for (Index v = 0; v < probes; ++v) growth += abs_squared(F(k, F.rows() + v)) / probes;
    const bool null = root == 0 || !is_finite(growth) || growth * least_pivot_ >= 1;
    const std::size_t before = L_.rows.size();
    for (Index j = k + 1; j < F.rows() && !null; ++j) {
      if (F(k, j) == Accumulator(0)) continue;
      L_.rows.push_back(ordering_->cols[front.rows[j]]);
      L_.values.push_back(conjugate(F(k, j)) * (1 / root));
    }
    const int col = ordering_->cols[front.rows[k]];
    L_.pivots.push_back({col, static_cast<int>(L_.rows.size() - before)});
    // A null pivot gives way to the squared length, which is at most d.
    const double length =
        root > 0 ? std::max<double>(growth * root * root, 1) : static_cast<double>(G_->cols());
    L_.inverse_pivots[col] = 1 / (null ? length : root * root);
  }

  const NormalMatrix<T>* G_;
  const Ordering<T>* ordering_;
  Vector<double> scales_;
  double least_pivot_;
  Matrix<double> random_;
  /// Where each place lies in the front being assembled, or −1.
  std::vector<int> positions_;
  /// The fronts that wait, the first of them for each place, and the slots that are free.
  std::vector<Front> fronts_;
  std::vector<int> waiting_;
  std::vector<int> spare_;
  SparseFactor<T> L_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
