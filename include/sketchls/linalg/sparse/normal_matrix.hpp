// AᴴA as a sparse matrix, a column at a time (Gustavson, 1978).
#pragma once

#include <sketchls/linalg/sparse/dense_rows.hpp>
#include <algorithm>
#include <atomic>
#include <concepts>
#include <limits>
#include <optional>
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

/// From A in both storage orders, without its dense rows. Nothing if it has too many entries.
template <Number T, std::integral StorageIndex>
std::optional<NormalMatrix<T>> normal_matrix(const SparseBlocks<T, StorageIndex>& by_rows,
                                             const SparseBlocks<T, StorageIndex>& by_cols,
                                             const NormalRequest& request) {
  using Accumulator = Double<T>;
  const Index d = by_rows.cols();
  const Index longest = longest_sparse_row(by_rows, request.most_dense_rows);
  struct Part {
    std::vector<int> rows;
    std::vector<Accumulator> values;
  };
  const Chunks chunks = sparse_chunks(by_cols, d, 0);
  std::vector<Part> parts(chunks.count());
  NormalMatrix<T> G(d, d);
  int* const starts = G.outerIndexPtr();
  std::atomic<Index> total = 0;
  parallel_for<std::vector<Index>>(chunks.count(), [&](std::vector<Index>& places, Index c) {
    auto& [rows, values] = parts[c];
    places.resize(d, -1);         // where each row lies in the current column
    constexpr Index lump = 4096;  // threads share the total, so they add to it only now and then
    Index counted = 0;
    for (Index j = chunks.begin(c); j < chunks.end(c) && total <= request.most_entries; ++j) {
      const Index start = std::ssize(rows);
      for (Index p = by_cols.begin(j); p < by_cols.end(j); ++p) {
        const Index i = by_cols.indices()[p];
        // The rows lie far apart. Where one starts is fetched first, and its entries later.
        constexpr Index lead = 8;
        if (p + 2 * lead < by_cols.end(by_cols.has_gaps() ? j : d - 1)) {
          prefetch(by_rows.starts() + by_cols.indices()[p + 2 * lead]);
          const Index later = by_rows.begin(by_cols.indices()[p + lead]);
          prefetch(by_rows.indices() + later);
          prefetch(by_rows.values() + later);
        }
        if (by_rows.end(i) - by_rows.begin(i) > longest) continue;
        const double scale = i < request.first_negative_row ? request.scale : -request.scale;
        const Accumulator factor = scale * Accumulator(by_cols.value(p));
        for (Index q = by_rows.begin(i); q < by_rows.end(i); ++q) {
          Index& place = places[by_rows.indices()[q]];
          if (place < 0) {
            place = std::ssize(rows);
            rows.push_back(static_cast<int>(by_rows.indices()[q]));
            values.push_back(0);
          }
          values[place] += conjugate(request.scale * Accumulator(by_rows.value(q))) * factor;
        }
      }
      for (Index p = start; p < std::ssize(rows); ++p) places[rows[p]] = -1;
      starts[j + 1] = static_cast<int>(std::ssize(rows) - start);
      if (std::ssize(rows) >= counted + lump)
        total += std::ssize(rows) - std::exchange(counted, std::ssize(rows));
    }
    total += std::ssize(rows) - counted;
  });
  if (total > request.most_entries) return std::nullopt;
  for (Index j = 0; j < d; ++j) starts[j + 1] += starts[j];
  G.resizeNonZeros(total);
  parallel_for(chunks.count(), [&](Index c) {
    std::ranges::copy(parts[c].rows, G.innerIndexPtr() + starts[chunks.begin(c)]);
    std::ranges::copy(parts[c].values, G.valuePtr() + starts[chunks.begin(c)]);
  });
  return G;
}

/// The diagonal, which Eigen would look for among sorted rows.
template <Number Accumulator>
Vector<double> diagonal_of(const Eigen::SparseMatrix<Accumulator, Eigen::ColMajor, int>& G) {
  Vector<double> diagonal = Vector<double>::Zero(G.cols());
  for (Index j = 0; j < G.cols(); ++j) {
    for (Index p = G.outerIndexPtr()[j]; p < G.outerIndexPtr()[j + 1]; ++p) {
      if (G.innerIndexPtr()[p] == j) diagonal[j] = std::real(G.valuePtr()[p]);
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
