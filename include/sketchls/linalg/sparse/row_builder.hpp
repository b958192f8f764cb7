// Putting a sparse matrix together, a row after another.
#pragma once

#include <concepts>
#include <memory>
#include <sketchls/kernel/sparse/sparse_blocks.hpp>
#include <sketchls/linalg/rank/sparse_vectors.hpp>
#include <sketchls/linalg/views.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// An int must be able to count the entries.
template <Number T>
class RowBuilder {
 public:
  explicit RowBuilder(Index cols) : cols_(cols) {}

  /// The columns of a row must not fall.
  void add(Index col, T value) { rows_.add(static_cast<int>(col), value); }
  void end_row() { rows_.end_vector(); }

  /// Adds factor times the entries of row i of a row-major matrix to the current row.
  template <std::integral StorageIndex>
  void add_entries(const SparseBlocks<T, StorageIndex>& A, Index i, RealOf<T> factor) {
    for (Index p = A.begin(i); p < A.end(i); ++p)
      add(static_cast<Index>(A.indices()[p]), factor * A.value(p));
  }

  /// The same, and ends the row.
  template <std::integral StorageIndex>
  void add_row(const SparseBlocks<T, StorageIndex>& A, Index i, RealOf<T> factor) {
    add_entries(A, i, factor);
    end_row();
  }

  /// Call it once.
  Held<SparseBlocks<T, int>> finish() {
    std::vector<int> starts(rows_.starts.begin(), rows_.starts.end());
    const Index count = rows_.size();
    rows_.starts = {};
    const auto arrays = std::make_shared<std::pair<std::vector<int>, SparseVectors<T>>>(
        std::move(starts), std::move(rows_));
    return {{count, cols_, true, arrays->first.data(), nullptr, arrays->second.indices.data(),
             arrays->second.values.data()},
            arrays};
  }

 private:
  Index cols_;
  SparseVectors<T> rows_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
