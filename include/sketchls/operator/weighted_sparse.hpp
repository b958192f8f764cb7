// A sparse matrix that is weighted, and centred where it must be, a slab of rows at a time.
#pragma once

#include <algorithm>
#include <concepts>
#include <sketchls/core/parallel.hpp>
#include <sketchls/kernel/sparse/sparse_blocks.hpp>
#include <sketchls/operator/moments.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Centring fills a sparse matrix, but need not be carried out: √w·(X − 1·μᵀ) = Ã·[I; −μᵀ], where
/// Ã = √w·[X 1] is sparse. That product cancels if a column's mean dwarfs its spread. Such a column
/// has most of the weight on its nonzeros, so it is filled and centred within Ã at little cost.
/// This class gives the slabs of Ã. It keeps references to X and to the weights.
template <Number T, std::integral StorageIndex>
class CentredSlabs {
 public:
  using Slab = SparseBlocks<T, Index>;

  CentredSlabs(const SparseBlocks<T, StorageIndex>& X, const RowWeights<T>& weights,
               const Moments<T>& moments)
      : X_(&X),
        roots_(weights.roots.data()),
        shifts_(Vector<T>::Zero(X.cols() + 1)),
        offsets_(moments.centres) {
    constexpr double most_cancellation = 2;
    for (Index j = 0; j < X.cols(); ++j) {
      if (moments.norms[j] <= most_cancellation * moments.spreads[j]) continue;
      filled_.push_back(j);
      std::swap(shifts_[j], offsets_[j]);
    }
    filled_.push_back(X.cols());
    shifts_[X.cols()] = -1;
  }

  /// μ in the product above: the centres of the columns that are not filled.
  [[nodiscard]] const Vector<T>& offsets() const { return offsets_; }

  /// The number of entries of Ã, at most.
  [[nodiscard]] Index entries() const { return X_->entries() + std::ssize(filled_) * X_->rows(); }

  /// Calls visit(slab, first_row), while it returns true, for slabs of about `size` entries.
  template <std::predicate<const Slab&, Index> Visit>
  void for_each(Index size, const Visit& visit) const {
    const Index height = std::min<Index>(X_->rows_with(size), size / std::ssize(filled_) + 1);
    Storage storage;
    for (Index row = 0; row < X_->rows(); row += height) {
      if (!visit(make(row, std::min<Index>(height, X_->rows() - row), storage), row)) return;
    }
  }

 private:
  struct Storage {
    Buffer<Index> starts;
    Buffer<Index> counts;
    Buffer<Index> indices;
    Buffer<T> values;
  };

  // The positions in X of the entries of one of the slab's lines.
  [[nodiscard]] std::pair<Index, Index> stored(Index line, Index row, Index height) const {
    if (X_->row_major()) return {X_->begin(row + line), X_->end(row + line)};
    return line < X_->cols() ? X_->span(line, row, row + height) : std::pair<Index, Index>();
  }

  Slab make(Index row, Index height, Storage& storage) const {
    const bool by_rows = X_->row_major();
    const Index lines = by_rows ? height : X_->cols() + 1;
    Index* starts = storage.starts.array(lines + 1);
    Index* counts = storage.counts.array(lines);
    starts[0] = 0;
    for (Index line = 0; line < lines; ++line) {
      const auto [first, last] = stored(line, row, height);
      const Index room = by_rows ? last - first + std::ssize(filled_)
                                 : (shifts_[line] == T(0) ? last - first : height);
      starts[line + 1] = starts[line] + room;
    }
    Index* indices = storage.indices.array(starts[lines]);
    T* values = storage.values.array(starts[lines]);
    constexpr Index least_entries = 16384;
    const Chunks chunks(lines, proportion(least_entries, lines, starts[lines] + 1));
    parallel_for(chunks.count(), [&](Index c) {
      for (Index line = chunks.begin(c); line < chunks.end(c); ++line) {
        const Index at = starts[line];
        counts[line] = by_rows ? fill_row(row + line, indices + at, values + at)
                               : fill_column(line, row, height, indices + at, values + at);
      }
    });
    return {height, X_->cols() + 1, by_rows, starts, counts, indices, values};
  }

  Index fill_row(Index i, Index* indices, T* values) const {
    const T root = roots_[i];
    const Index last = X_->end(i);
    Index p = X_->begin(i);
    Index count = 0;
    for (const Index j : filled_) {
      for (; p < last && static_cast<Index>(X_->indices()[p]) < j; ++p) {
        indices[count] = static_cast<Index>(X_->indices()[p]);
        values[count++] = root * X_->value(p);
      }
      indices[count] = j;
      values[count++] = root * (take_entry(j, p, last) - shifts_[j]);
    }
    return count;
  }

  Index fill_column(Index j, Index row, Index height, Index* indices, T* values) const {
    auto [p, last] = stored(j, row, height);
    const bool filled = shifts_[j] != T(0);
    const Index count = filled ? height : last - p;
    for (Index k = 0; k < count; ++k) {
      const Index i = filled ? row + k : static_cast<Index>(X_->indices()[p + k]);
      indices[k] = i - row;
      values[k] = roots_[i] * (filled ? take_entry(i, p, last) - shifts_[j] : X_->value(p + k));
    }
    return count;
  }

  // The sum of the entries from position p on that have this index. Moves p past them.
  T take_entry(Index index, Index& p, Index last) const {
    T sum = 0;
    for (; p < last && static_cast<Index>(X_->indices()[p]) == index; ++p) sum += X_->value(p);
    return sum;
  }

  const SparseBlocks<T, StorageIndex>* X_;
  const T* roots_;
  Vector<T> shifts_;
  Vector<T> offsets_;
  std::vector<Index> filled_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
