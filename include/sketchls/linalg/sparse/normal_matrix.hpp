// AᴴA as a sparse matrix, a column at a time (Gustavson, 1978).
#pragma once

#include <algorithm>
#include <atomic>
#include <concepts>
#include <limits>
#include <optional>
#include <sketchls/linalg/sparse/dense_rows.hpp>
#include <sketchls/linalg/sparse/product.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Both triangles. The rows within a column are in no order.
template <Number T>
using NormalMatrix = Eigen::SparseMatrix<Double<T>, Eigen::ColMajor, int>;

struct NormalRequest {
  /// A is multiplied by this, which keeps the squares within range.
  double scale = 1;
  /// At most what an int can count.
  Index most_entries = 0;
  /// The rows from this one on are subtracted and not added.
  Index first_negative_row = (std::numeric_limits<Index>::max)();
  /// At most so many dense rows are left out. Each costs conjugate gradients about one more step.
  Index most_dense_rows = 64;
};

/// The work space for one sparse column.
template <Number T>
struct SparseSum {
  /// Zeros, apart from the listed indices.
  std::vector<T> values;
  std::vector<int> indices;
  /// The last column that had each index.
  std::vector<int> marks;

  void resize(Index size) {
    values.resize(size);
    indices.resize(size + 1);
    marks.resize(size, -1);
  }
};

/// It keeps references.
template <Number T, std::integral StorageIndex>
struct NormalColumns {
  const SparseBlocks<T, StorageIndex>& by_rows;
  const SparseBlocks<T, StorageIndex>& by_cols;
  const NormalRequest& request;
  Index longest_row;

  /// Adds up column j, and returns the number of its entries. The diagonal comes first.
  int add_up(Index j, SparseSum<Double<T>>& sum) const {
    using Accumulator = Double<T>;
    if (by_cols.begin(j) == by_cols.end(j)) return 0;
    const auto col = static_cast<int>(j);
    const double scale = request.scale;
    const StorageIndex* const row_indices = by_rows.indices();
    Accumulator* const values = sum.values.data();
    int* const indices = sum.indices.data();
    int* const marks = sum.marks.data();
    int count = 1;
    indices[0] = marks[j] = col;
    const Index last = by_cols.end(by_cols.has_gaps() ? j : by_cols.cols() - 1);
    for (Index p = by_cols.begin(j), end = by_cols.end(j); p < end; ++p) {
      const Index i = by_cols.indices()[p];
      // The rows lie far apart. Where one starts is fetched first, and its entries later.
      constexpr Index lead = 8;
      if (p + 2 * lead < last) {
        prefetch(by_rows.starts() + by_cols.indices()[p + 2 * lead]);
        const Index later = by_rows.begin(by_cols.indices()[p + lead]);
        prefetch(row_indices + later);
        prefetch(by_rows.values() + later);
      }
      const Index row_end = by_rows.end(i);
      if (row_end - by_rows.begin(i) > longest_row) continue;
      const Accumulator factor =
          (i < request.first_negative_row ? scale : -scale) * Accumulator(by_cols.value(p));
      // A branch on whether an index is new would go either way at random.
      for (Index q = by_rows.begin(i); q < row_end; ++q) {
        const auto index = static_cast<int>(row_indices[q]);
        values[index] += conjugate(scale * Accumulator(by_rows.value(q))) * factor;
        indices[count] = index;
        count += std::exchange(marks[index], col) != col ? 1 : 0;
      }
    }
    return count;
  }
};

/// From A in both storage orders, without its dense rows. Nothing if it has too many entries.
template <Number T, std::integral StorageIndex>
std::optional<NormalMatrix<T>> normal_matrix(const SparseBlocks<T, StorageIndex>& by_rows,
                                             const SparseBlocks<T, StorageIndex>& by_cols,
                                             const NormalRequest& request) {
  using Accumulator = Double<T>;
  const Index d = by_rows.cols();
  const NormalColumns<T, StorageIndex> columns{
      by_rows, by_cols, request, longest_sparse_row(by_rows, request.most_dense_rows)};
  struct Part {
    std::vector<int> rows;
    std::vector<Accumulator> values;
  };
  struct Scratch {
    SparseSum<Accumulator> sum;
    Part part;
  };
  const Chunks chunks(d, static_cast<Index>(static_cast<double>(d) * least_task_entries / 4 /
                                            static_cast<double>(by_cols.entries() + 1)));
  std::vector<Part> parts(chunks.count());
  NormalMatrix<T> G(d, d);
  int* const starts = G.outerIndexPtr();
  std::atomic<Index> total = 0;
  parallel_for<Scratch>(chunks.count(), [&](Scratch& scratch, Index c) {
    auto& [rows, values] = scratch.part;
    SparseSum<Accumulator>& sum = scratch.sum;
    sum.resize(d);
    rows.clear();
    values.clear();
    constexpr Index lump = 4096;  // threads share the total, so they add to it only now and then
    Index counted = 0;
    for (Index j = chunks.begin(c); j < chunks.end(c) && total <= request.most_entries; ++j) {
      const int count = starts[j + 1] = columns.add_up(j, sum);
      rows.insert(rows.end(), sum.indices.begin(), sum.indices.begin() + count);
      values.resize(rows.size());
      Accumulator* const column = values.data() + values.size() - count;
      for (int p = 0; p < count; ++p) column[p] = std::exchange(sum.values[sum.indices[p]], 0);
      if (std::ssize(rows) >= counted + lump)
        total += std::ssize(rows) - std::exchange(counted, std::ssize(rows));
    }
    total += std::ssize(rows) - counted;
    parts[c] = scratch.part;
  });
  if (total > request.most_entries) return std::nullopt;
  for (Index j = 0; j < d; ++j) starts[j + 1] += starts[j];
  G.resizeNonZeros(total);
  parallel_for(chunks.count(), [&](Index c) {
    const Part part = std::move(parts[c]);
    std::ranges::copy(part.rows, G.innerIndexPtr() + starts[chunks.begin(c)]);
    std::ranges::copy(part.values, G.valuePtr() + starts[chunks.begin(c)]);
  });
  return G;
}

/// The diagonal, which Eigen would look for among sorted rows.
template <Number Accumulator>
Vector<double> diagonal_of(const Eigen::SparseMatrix<Accumulator, Eigen::ColMajor, int>& G) {
  Vector<double> diagonal = Vector<double>::Zero(G.cols());
  for (Index j = 0; j < G.cols(); ++j) {
    for (Index p = G.outerIndexPtr()[j]; p < G.outerIndexPtr()[j + 1]; ++p) {
      if (G.innerIndexPtr()[p] != j) continue;
      diagonal[j] = std::real(G.valuePtr()[p]);
      break;
    }
  }
  return diagonal;
}

/// The scales of the rows and columns that give G + λI a unit diagonal, or 0 where it has a zero.
template <Number Accumulator>
Vector<double> unit_diagonal_scales(const Eigen::SparseMatrix<Accumulator, Eigen::ColMajor, int>& G,
                                    double ridge) {
  Vector<double> scales = diagonal_of(G);
  for (double& scale : scales) scale = scale + ridge > 0 ? 1 / std::sqrt(scale + ridge) : 0;
  return scales;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
