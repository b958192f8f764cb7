// Finding heavy rows: a few that are far larger than all the others together, as when a weight
// imposes a constraint. The size of a row is that of its largest entry.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <sketchls/core/parallel.hpp>
#include <sketchls/kernel/dense/rows.hpp>
#include <sketchls/linalg/dense/inspect.hpp>
#include <sketchls/linalg/views.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Rows this much larger than the norm of the light ones are heavy. An algorithm that is stable
/// only in norm loses that factor in accuracy, which below this is within half the rank tolerance.
inline double heavy_ratio(Index d) {
  return 4 * std::max<double>(4, std::sqrt(static_cast<double>(d)));
}

/// Room for each of d constraints to be given twice, and for a few more where d is small.
constexpr Index most_heavy_rows(Index d) { return 2 * d + 64; }

/// The row, counted from the largest, at which the light rows of an n×d matrix begin at the latest.
/// The rows after it are never scaled up: small rows may be nothing but rounding errors, and the
/// rank does not need them.
constexpr Index first_light_row(Index n, Index d) {
  return std::min<Index>(n, std::max<Index>(d, std::min<Index>(n / 2, most_heavy_rows(d))));
}

/// The size of each row.
template <Number T>
Vector<double> sizes_of_rows(Tile<const T> M) {
  Vector<RealOf<T>> sizes(M.rows);
  largest_in_rows(sizes.data(), M);
  return sizes.template cast<double>();
}

struct SizedRow {
  double size = 0;
  Index index = 0;

  /// Larger rows come first, and equal ones keep their order.
  friend bool operator<(const SizedRow& a, const SizedRow& b) {
    return a.size != b.size ? a.size > b.size : a.index < b.index;
  }
};

/// Sorts the rows by their sizes in the first `cols` columns, largest first, and returns where each
/// came from. Pivoted QR is then accurate row by row (Powell and Reid; Cox and Higham).
template <Number T>
std::vector<Index> sort_rows(Matrix<T>& M, Index cols) {
  const Vector<double> sizes = sizes_of_rows<T>(tile_of(M).middle_cols(0, cols));
  std::vector<SizedRow> sorted(M.rows());
  for (Index i = 0; i < M.rows(); ++i) sorted[i] = {sizes[i], i};
  std::sort(sorted.begin(), sorted.end());
  std::vector<Index> order(M.rows());
  for (Index i = 0; i < M.rows(); ++i) order[i] = sorted[i].index;
  Vector<T> column(M.rows());
  for (Index j = 0; j < M.cols(); ++j) {
    std::copy_n(M.data() + j * M.rows(), M.rows(), column.data());
    for (Index i = 0; i < M.rows(); ++i) M(i, j) = column[order[i]];
  }
  return order;
}

/// The largest rows of a matrix, to within a factor of two, and the norm of the others' sizes.
class RowSizes {
 public:
  using Row = SizedRow;
  /// Largest first.
  std::vector<Row> largest;
  double rest = 0;

  RowSizes() = default;

  /// Lists up to `count` rows that are larger than `least`, from one read of A on all threads.
  template <Number T>
  RowSizes(const Blocks<T>& A, Index count, double least = 0) {
    constexpr Index height = 256;  // a block of rows stays in the cache
    // Merging two lists must be a small part of a task.
    const Chunks chunks(A.rows(), std::max<Index>(least_task_work, 256 * count) / (A.cols() + 1),
                        height);
    const auto scan = [&](RowSizes& part, Index c) {
      part = {};
      Buffer<T> scratch;
      RealOf<T> sizes[height];
      double bar = least;
      for (Index row = chunks.begin(c); row < chunks.end(c); row += height) {
        const Index rows = std::min<Index>(height, chunks.end(c) - row);
        largest_in_rows(sizes, A.row_block(row, rows, scratch));
        for (Index i = 0; i < rows; ++i) {
          if (sizes[i] > bar) part.largest.push_back({std::exchange(sizes[i], 0), row + i});
        }
        part.rest = joint_norm(part.rest, static_cast<double>(norm(sizes, rows)));
        // Doubling the bar keeps slowly growing rows from passing it one after another.
        if (std::ssize(part.largest) >= 2 * count) bar = 2 * part.keep(count);
      }
    };
    parallel_reduce<RowSizes>(chunks.count(), scan,
                              [&](const RowSizes& part, Index) { merge(part, count); });
  }

  void merge(const RowSizes& other, Index count) {
    largest.insert(largest.end(), other.largest.begin(), other.largest.end());
    rest = joint_norm(rest, other.rest);
    keep(count);
  }

  /// The norm of the light rows of an n×d matrix. It is not 0 unless the matrix is.
  [[nodiscard]] double light_norm(Index n, Index d) const {
    double total = rest;
    for (Index i = std::ssize(largest) - 1; i >= 0; --i) {
      if (i + 1 >= first_light_row(n, d) || total == 0) total = joint_norm(total, largest[i].size);
    }
    return total;
  }

  [[nodiscard]] bool has_heavy_rows(Index n, Index d) const {
    return !largest.empty() && largest.front().size > heavy_ratio(d) * light_norm(n, d);
  }

 private:
  // Returns the size of the smallest row that stays.
  double keep(Index count) {
    const auto end = largest.begin() + std::min<Index>(count, std::ssize(largest));
    std::nth_element(largest.begin(), end, largest.end());
    if (!std::is_sorted(largest.begin(), end)) std::sort(largest.begin(), end);
    for (; std::ssize(largest) > count; largest.pop_back()) {
      rest = joint_norm(rest, largest.back().size);
    }
    return largest.empty() ? 0 : largest.back().size;
  }
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
