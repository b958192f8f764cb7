// The weighted mean and spread of each column.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <sketchls/core/parallel.hpp>
#include <sketchls/kernel/sparse/sparse_blocks.hpp>
#include <sketchls/linalg/dense/inspect.hpp>
#include <sketchls/operator/centred.hpp>
#include <string_view>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
struct Moments {
  /// The weighted means; zeros for a model with no intercept.
  Vector<T> centres;
  /// ‖√w·x‖ for each column x. The data's own rounding errors are relative to this.
  Vector<double> norms;
  /// ‖√w·(x − centre)‖, to about two digits.
  Vector<double> spreads;
};

/// Σ wᵢxᵢ and ‖√w·x‖ for each column x.
template <Number T>
struct ColumnSums {
  Vector<Double<T>> sums;
  Vector<double> norms;

  explicit ColumnSums(Index d = 0)
      : sums(Vector<Double<T>>::Zero(d)), norms(Vector<double>::Zero(d)) {}

  void add(Index j, Double<T> sum, double norm) {
    sums[j] += sum;
    norms[j] = joint_norm(norms[j], norm);
  }
};

/// Adds up what add(part, first, last) finds in chunks of at least `least` rows.
template <Number T, std::invocable<ColumnSums<T>&, Index, Index> Add>
ColumnSums<T> sum_columns(const Blocks<T>& X, Index least, const Add& add) {
  const Chunks chunks(X.rows(), least, 16);
  ColumnSums<T> total(X.cols());
  parallel_reduce<ColumnSums<T>>(
      chunks.count(),
      [&](ColumnSums<T>& part, Index c) {
        part = ColumnSums<T>(X.cols());
        add(part, chunks.begin(c), chunks.end(c));
      },
      [&](ColumnSums<T>& part, Index) {
        for (Index j = 0; j < X.cols(); ++j) total.add(j, part.sums[j], part.norms[j]);
      });
  return total;
}

template <Number T>
ColumnSums<T> column_sums(const Blocks<T>& X, const RowWeights<T>& weights) {
  constexpr Index least_entries = 65536;
  const CentredBlocks<T> weighted(X, weights, Vector<T>::Zero(X.cols()));
  const Index least = std::max<Index>(least_entries / (X.cols() + 1), 1024);
  return sum_columns(X, least, [&](ColumnSums<T>& part, Index first, Index last) {
    for_each_tile(weighted, first, last, [&](Tile<const T> tile, Index row, Index col) {
      for (Index j = 0; j < tile.cols; ++j) {
        part.add(col + j, Double<T>(dot(&weights.roots[row], &tile(0, j), tile.rows)),
                 static_cast<double>(norm(&tile(0, j), tile.rows)));
      }
    });
  });
}

template <Number T, std::integral StorageIndex>
ColumnSums<T> column_sums(const SparseBlocks<T, StorageIndex>& X, const RowWeights<T>& weights) {
  // Each column's entries wait in a short run, which is summed as a dense one is. Added one at a
  // time, the errors of equal terms would pile up until collinear indicators looked independent.
  constexpr Index longest_run = 32;
  const Index d = X.cols();
  const Index run = std::clamp<Index>(X.entries() / (d + 1), 1, longest_run);
  const Index height = X.rows_with(std::max<Index>(65536, capped_product(8, run, d)));
  return sum_columns(X, height, [&](ColumnSums<T>& part, Index first, Index last) {
    Matrix<T> roots(run, d);
    Matrix<T> values(run, d);
    std::vector<Index> counts(d);
    Vector<Double<T>> lost = Vector<Double<T>>::Zero(d);
    const auto flush = [&](Index j) {
      const Index count = std::exchange(counts[j], 0);
      const Double<T> term = Double<T>(dot(&roots(0, j), &values(0, j), count)) - lost[j];
      const Double<T> before = part.sums[j];
      part.add(j, term, static_cast<double>(norm(&values(0, j), count)));
      lost[j] = (part.sums[j] - before) - term;  // Kahan's compensation
    };
    X.for_each_entry({first, 0, last - first, d}, [&](Index i, Index j, T value) {
      const T root = roots(counts[j], j) = weights.roots[first + i];
      values(counts[j], j) = root * value;
      if (++counts[j] == run) flush(j);
    });
    for (Index j = 0; j < d; ++j) flush(j);
  });
}

/// Corrects the mean of column j by a second look at it, after which that of a constant column is
/// exact, and measures its spread.
template <Number T>
void remeasure(Moments<T>& moments, const Blocks<T>& X, Index j, const RowWeights<T>& weights) {
  constexpr Index height = 1024;
  const auto sums_about_centre = [&] {
    const CentredBlocks<T> centred(X, weights, moments.centres);
    ColumnSums<T> total(1);
    Buffer<T> scratch;
    Buffer<T> column;
    for (Index row = 0; row < X.rows(); row += height) {
      const Tile<T> x = column.tile(std::min<Index>(height, X.rows() - row), 1);
      copy_tile(x, centred.block({row, j, x.rows, 1}, scratch));
      total.add(0, Double<T>(dot(&weights.roots[row], x.data, x.rows)),
                static_cast<double>(norm(x.data, x.rows)));
    }
    return total;
  };
  moments.centres[j] += static_cast<T>(sums_about_centre().sums[0] / weights.total);
  moments.spreads[j] = sums_about_centre().norms[0];
}

/// One pass over X, whose weights must not all be zero. Throws if an entry is not finite.
template <Number T, std::derived_from<Blocks<T>> View>
Moments<T> moments_of(std::string_view caller, const char* name, const View& X,
                      const RowWeights<T>& weights, bool intercept) {
  const ColumnSums<T> total = column_sums(X, weights);
  Moments<T> moments{Vector<T>::Zero(X.cols()), total.norms, total.norms};
  for (Index j = 0; j < X.cols(); ++j) {
    if (!is_finite(total.norms[j]) || !is_finite(total.sums[j])) {
      require_finite(caller, name, X);
      fail(caller, "the weighted sum of column ", j, " of ", name, " overflows");
    }
    if (!intercept || total.norms[j] == 0) continue;
    moments.centres[j] = static_cast<T>(total.sums[j] / weights.total);
    const double cosine = std::abs(total.sums[j]) / total.norms[j] / std::sqrt(weights.total);
    const double sine_squared = 1 - cosine * cosine;
    if (sine_squared > 1000 * machine_epsilon<T>) {
      moments.spreads[j] *= std::sqrt(sine_squared);
    } else {
      remeasure(moments, X, j, weights);
    }
  }
  return moments;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
