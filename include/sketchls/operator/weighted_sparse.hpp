// A sparse matrix whose rows are weighted, and a few of whose columns are shifted and so filled in.
// It is formed a slab of rows at a time, unless an iteration makes a whole copy worth its memory.
#pragma once

#include <algorithm>
#include <concepts>
#include <limits>
#include <memory>
#include <optional>
#include <sketchls/operator/centred.hpp>
#include <sketchls/operator/sparse.hpp>
#include <type_traits>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Slabs of √w·(X − 1·shiftsᵀ). It keeps references to X and to the weights.
template <Number T, std::integral StorageIndex>
class WeightedSlabs {
 public:
  using SlabIndex = std::conditional_t<(sizeof(StorageIndex) > sizeof(int)), Index, int>;
  using Slab = SparseBlocks<T, SlabIndex>;

  struct Storage {
    Buffer<SlabIndex> starts;
    Buffer<SlabIndex> counts;
    Buffer<SlabIndex> indices;
    Buffer<T> values;
  };

  WeightedSlabs(const SparseBlocks<T, StorageIndex>& X, const RowWeights<T>& weights,
                Vector<T> shifts)
      : X_(&X), roots_(weights.roots.data()), shifts_(std::move(shifts)) {
    for (Index j = 0; j < X.cols(); ++j) {
      if (shifts_[j] != T(0)) filled_.push_back(j);
    }
  }

  /// Of all the slabs together, at most.
  [[nodiscard]] double entries() const {
    return static_cast<double>(X_->entries()) +
           static_cast<double>(filled_.size()) * static_cast<double>(X_->rows());
  }

  /// The rows of a slab with about that many entries.
  [[nodiscard]] Index height_for(Index size) const {
    return std::min<Index>(X_->rows_with(size), size / (std::ssize(filled_) + 1) + 1);
  }

  /// Those rows, in the memory of `storage`.
  Slab make(Index row, Index height, Storage& storage) const {
    const bool by_rows = X_->row_major();
    const Index lines = by_rows ? height : X_->cols();
    SlabIndex* starts = storage.starts.array(lines + 1);
    SlabIndex* counts = storage.counts.array(lines);
    starts[0] = 0;
    for (Index line = 0; line < lines; ++line) {
      const auto [first, last] = stored(line, row, height);
      const Index room = by_rows ? last - first + std::ssize(filled_)
                                 : (shifts_[line] == T(0) ? last - first : height);
      starts[line + 1] = static_cast<SlabIndex>(starts[line] + room);
    }
    SlabIndex* indices = storage.indices.array(starts[lines]);
    T* values = storage.values.array(starts[lines]);
    constexpr Index least_entries = 16384;
    const Chunks chunks(lines, proportion(least_entries, lines, starts[lines] + 1));
    parallel_for(chunks.count(), [&](Index c) {
      for (Index line = chunks.begin(c); line < chunks.end(c); ++line) {
        const Index at = starts[line];
        counts[line] = static_cast<SlabIndex>(
            by_rows ? fill_row(row + line, indices + at, values + at)
                    : fill_column(line, row, height, indices + at, values + at));
      }
    });
    return {height, X_->cols(), by_rows, starts, counts, indices, values};
  }

 private:
  // The positions in X of the entries of one of the slab's lines.
  [[nodiscard]] std::pair<Index, Index> stored(Index line, Index row, Index height) const {
    if (X_->row_major()) return {X_->begin(row + line), X_->end(row + line)};
    return X_->span(line, row, row + height);
  }

  Index fill_row(Index i, SlabIndex* indices, T* values) const {
    const T root = roots_[i];
    const Index last = X_->end(i);
    Index p = X_->begin(i);
    Index count = 0;
    const auto copy_before = [&](Index j) {
      for (; p < last && static_cast<Index>(X_->indices()[p]) < j; ++p) {
        indices[count] = static_cast<SlabIndex>(X_->indices()[p]);
        values[count++] = root * X_->value(p);
      }
    };
    for (const Index j : filled_) {
      copy_before(j);
      indices[count] = static_cast<SlabIndex>(j);
      values[count++] = root * (take_entry(j, p, last) - shifts_[j]);
    }
    copy_before(X_->cols());
    return count;
  }

  Index fill_column(Index j, Index row, Index height, SlabIndex* indices, T* values) const {
    auto [p, last] = stored(j, row, height);
    const bool filled = shifts_[j] != T(0);
    const Index count = filled ? height : last - p;
    for (Index k = 0; k < count; ++k) {
      const Index i = filled ? row + k : static_cast<Index>(X_->indices()[p + k]);
      indices[k] = static_cast<SlabIndex>(i - row);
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
  std::vector<Index> filled_;
};

/// Each result is the sum of those for the slabs. It keeps references to X and to the weights.
template <Number T, std::integral StorageIndex>
class WeightedSparseOperator final : public BlockOperator<T> {
  using Slabs = WeightedSlabs<T, StorageIndex>;
  using Slab = typename Slabs::Slab;
  using SlabIndex = typename Slabs::SlabIndex;

 public:
  WeightedSparseOperator(const SparseBlocks<T, StorageIndex>& X, const RowWeights<T>& weights,
                         const Vector<T>& shifts)
      : BlockOperator<T>(std::make_shared<CentredBlocks<T>>(X, weights, shifts)),
        slabs_(X, weights, shifts),
        n_(X.rows()),
        d_(X.cols()) {}

  [[nodiscard]] Shape shape() const override { return {n_, d_, slabs_.entries(), Storage::sparse}; }

  [[nodiscard]] Pass<T> pass(const RightHandSides<T>& B, const Matrix<T>& X,
                             std::optional<Tile<T>> residual) const override {
    Pass<T> total(d_, X.cols());
    for_each_slab(0, [&](const Slab& slab, Index row) {
      const auto own = residual ? std::optional(residual->middle_rows(row, slab.rows())) : residual;
      const Pass<T> part = sparse_pass(slab, RowRange<T>(B, row, slab.rows()), X, own);
      add_tile(tile_of(total.gradient), tile_of(part.gradient));
      total.squares += part.squares;
      return true;
    });
    return total;
  }

  void multiply(Tile<T> out, ConstTile<T> X, RealOf<T> factor) const override {
    for_each_slab(0, [&](const Slab& slab, Index row) {
      parallel_add_product(out.middle_rows(row, slab.rows()), slab, X, factor);
      return true;
    });
  }

  void add_sketch(const SparseSign<T>& S, Tile<T> SA, Index first_row) const override {
    // A slab goes over all of the sketch, so it should not be much smaller.
    for_each_slab(SA.rows * SA.cols / 4, [&](const Slab& slab, Index row) {
      add_rows(S, SA, slab, first_row + row);
      return true;
    });
  }

  [[nodiscard]] Matrix<T> gram(const RightHandSides<T>& B, const GramRequest& /*request*/,
                               Watch* watch) const override {
    auto G = zeros<Matrix<T>>(d_, d_ + B.cols());
    for_each_slab(G.size(), [&](const Slab& slab, Index row) {
      add_tile(tile_of(G), tile_of(sparse_gram(slab, RowRange<T>(B, row, slab.rows()))));
      return watch == nullptr || watch->proceed(static_cast<double>(row) / static_cast<double>(n_));
    });
    return G;
  }

  [[nodiscard]] Vector<double> column_norms() const override {
    Vector<double> norms = Vector<double>::Zero(d_);
    for_each_slab(0, [&](const Slab& slab, Index) {
      const Vector<double> part = detail::column_norms(slab);
      for (Index j = 0; j < d_; ++j) norms[j] = joint_norm(norms[j], part[j]);
      return true;
    });
    return norms;
  }

  /// The rows of the adjoint cannot be cut from X in slabs, so it is that of a copy.
  [[nodiscard]] std::unique_ptr<const Operator<T>> adjoint() const override {
    return can_be_indexed() ? whole_copy()->adjoint() : BlockOperator<T>::adjoint();
  }

  [[nodiscard]] std::unique_ptr<const Operator<T>> for_many_passes(
      std::uint64_t bytes) const override {
    const double needed = slabs_.entries() * (sizeof(T) + sizeof(SlabIndex));
    if (!can_be_indexed() || needed > static_cast<double>(bytes)) return nullptr;
    std::unique_ptr<const Operator<T>> copy = whole_copy();
    std::unique_ptr<const Operator<T>> by_rows =
        copy->for_many_passes(bytes - static_cast<std::uint64_t>(needed));
    return std::move(by_rows ? by_rows : copy);
  }

 private:
  // Calls visit(slab, first_row) while it returns true. A slab has at least about `size` entries, a
  // few megabytes, and enough entries of each column to repay the search for them.
  template <std::predicate<const Slab&, Index> Visit>
  void for_each_slab(Index size, const Visit& visit) const {
    constexpr Index most_entries = Index{1} << 28;
    const Index least = std::max<Index>({size, Index{1} << 18, capped_product(512, d_)});
    const Index height = slabs_.height_for(std::min<Index>(least, most_entries));
    typename Slabs::Storage storage;
    for (Index row = 0; row < n_; row += height) {
      if (!visit(slabs_.make(row, std::min<Index>(height, n_ - row), storage), row)) return;
    }
  }

  [[nodiscard]] bool can_be_indexed() const {
    const auto most = static_cast<double>((std::numeric_limits<SlabIndex>::max)());
    return std::max<double>(slabs_.entries(), static_cast<double>(n_)) < most;
  }

  [[nodiscard]] std::unique_ptr<const Operator<T>> whole_copy() const {
    const auto storage = std::make_shared<typename Slabs::Storage>();
    return std::make_unique<SparseOperator<T, SlabIndex>>(
        Held<Slab>{slabs_.make(0, n_, *storage), storage});
  }

  Slabs slabs_;
  Index n_;
  Index d_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
