// Incomplete Cholesky of a sparse AᴴA + λI in bounded memory (Lin and Moré, 1999). Each column
// keeps only its largest entries, and the diagonal is shifted until the factorisation succeeds.
#pragma once

#include <algorithm>
#include <optional>
#include <sketchls/core/watch.hpp>
#include <sketchls/factor/sparse/sparse_factor.hpp>
#include <sketchls/linalg/sparse/normal_matrix.hpp>
#include <sketchls/linalg/sparse/ordering/minimum_degree.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
class IncompleteCholesky {
  using Accumulator = Double<T>;

 public:
  /// Keeps a reference to G. The columns stay in their order, which on a mesh makes a better factor
  /// than minimum degree does, but dense ones come last.
  IncompleteCholesky(const NormalMatrix<T>& G, double ridge)
      : G_(&G), scales_(unit_diagonal_scales(G, ridge)), places_(G.cols()) {
    const Index most = most_sparse_degree(static_cast<int>(G.cols()));
    for (const bool dense : {false, true}) {
      for (int j = 0; j < G.cols(); ++j) {
        if ((G.outerIndexPtr()[j + 1] - G.outerIndexPtr()[j] > most) != dense) continue;
        places_[j] = static_cast<int>(cols_.size());
        cols_.push_back(j);
      }
    }
  }

  /// About how many entries one factorisation updates. A column of L keeps one and a half times the
  /// mean number in a column of G, and each pair of them makes an update.
  static double updates(const NormalMatrix<T>& G) {
    const auto d = static_cast<double>(G.cols());
    const double kept = 1.5 * static_cast<double>(G.nonZeros()) / d;
    return d * kept * kept / 2;
  }

  /// Nothing if it was cancelled. With a shift of d, the matrix is diagonally dominant.
  std::optional<SparseFactor<T>> factor(Watch* watch) {
    constexpr double first_shift = 1e-4;
    constexpr double growth = 4;
    for (double shift = first_shift; shift < growth * static_cast<double>(G_->cols());
         shift *= growth) {
      if (auto L = try_shift(shift, watch)) return L;
      if (watch != nullptr && watch->stopped()) break;
    }
    return std::nullopt;
  }

 private:
  struct Column {
    /// Where it ends in L, and its first entry that has not been used yet.
    Index end = 0;
    Index next = 0;
    /// The next column that waits for the same row.
    int link = -1;
    double pivot = 0;
  };

  std::optional<SparseFactor<T>> try_shift(double shift, Watch* watch) {
    const int d = static_cast<int>(G_->cols());
    // Beyond its own number of entries, a column may keep this many.
    const Index spare = G_->nonZeros() / d + 1;
    SparseFactor<T> L(Preconditioning::incomplete_cholesky, d);
    L.rows.reserve(G_->nonZeros() / 2 + spare * d);
    L.values.reserve(L.rows.capacity());
    columns_.assign(d, {});
    waiting_.assign(d, -1);
    marks_.assign(d, -1);
    sums_.resize(d);
    for (int k = 0; k < d; ++k) {
      constexpr int stride = 4096;
      if (k % stride == 0 && watch != nullptr && !watch->proceed(static_cast<double>(k) / d))
        return std::nullopt;
      pattern_.clear();
      for (Index p = G_->outerIndexPtr()[cols_[k]]; p < G_->outerIndexPtr()[cols_[k] + 1]; ++p) {
        const int i = G_->innerIndexPtr()[p];
        if (places_[i] > k)
          entry(places_[i], k) = scales_[i] * G_->valuePtr()[p] * scales_[cols_[k]];
      }
      const Index most = std::ssize(pattern_) + spare;
      double& pivot = columns_[k].pivot = 1 + shift;
      for (int j = waiting_[k], link = 0; j >= 0; j = link) {
        Column& earlier = columns_[j];
        link = earlier.link;
        pivot -= abs_squared(L.values[earlier.next]) * earlier.pivot;
        const Accumulator factor = conjugate(L.values[earlier.next]) * earlier.pivot;
        for (Index p = ++earlier.next; p < earlier.end; ++p)
          entry(L.rows[p], k) -= L.values[p] * factor;
        enqueue(L, j);
      }
      // A complete factorisation would leave at least the shift.
      if (!is_finite(pivot) || pivot < shift / 2) return std::nullopt;
      store(L, k, most);
      enqueue(L, k);
    }
    for (int& row : L.rows) row = cols_[row];
    L.scales = scales_.template cast<Accumulator>();
    return L;
  }

  // Of column k, which is being made.
  Accumulator& entry(int row, int k) {
    if (std::exchange(marks_[row], k) != k) {
      pattern_.push_back(row);
      sums_[row] = 0;
    }
    return sums_[row];
  }

  // Appends the `most` largest entries of column k to L.
  void store(SparseFactor<T>& L, int k, Index most) {
    const auto kept = pattern_.begin() + std::min<Index>(most, std::ssize(pattern_));
    std::nth_element(pattern_.begin(), kept, pattern_.end(),
                     [&](int a, int b) { return abs_squared(sums_[a]) > abs_squared(sums_[b]); });
    std::sort(pattern_.begin(), kept);
    const double inverse = L.inverse_pivots[cols_[k]] = 1 / columns_[k].pivot;
    columns_[k].next = std::ssize(L.rows);
    for (auto row = pattern_.begin(); row != kept; ++row) {
      L.rows.push_back(*row);
      L.values.push_back(sums_[*row] * inverse);
    }
    columns_[k].end = std::ssize(L.rows);
    L.pivots.push_back({cols_[k], static_cast<int>(kept - pattern_.begin())});
  }

  // Lets column j wait for the row of its next entry.
  void enqueue(const SparseFactor<T>& L, int j) {
    Column& column = columns_[j];
    if (column.next < column.end) column.link = std::exchange(waiting_[L.rows[column.next]], j);
  }

  const NormalMatrix<T>* G_;
  Vector<double> scales_;
  /// The column at each place, and the place of each column.
  std::vector<int> cols_;
  std::vector<int> places_;
  std::vector<Column> columns_;
  /// For each row, the first column that waits for it.
  std::vector<int> waiting_;
  /// The column being made: its rows, the last column that each row was in, and its entries.
  std::vector<int> pattern_;
  std::vector<int> marks_;
  Vector<Accumulator> sums_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
