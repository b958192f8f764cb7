// The long rows of a sparse matrix that would fill AᴴA, and so are kept out of it.
#pragma once

#include <algorithm>
#include <concepts>
#include <functional>
#include <limits>
#include <sketchls/kernel/sparse/sparse_blocks.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The multiply-adds of adding that many dense rows to a factor with d columns.
inline double dense_rows_work(double count, double d) { return 4 * d * count * count; }

/// The length above which a row counts as dense. At most `most` rows are longer. Of the rows that
/// are far longer than the mean, it sets aside as many as cost the least.
template <Number T, std::integral StorageIndex>
SKETCHLS_DETAIL_COLD Index longest_sparse_row(const SparseBlocks<T, StorageIndex>& by_rows,
                                              Index most) {
  constexpr Index times_the_mean = 16;
  // So few cost next to nothing, and without them AᴴA may be a graph.
  constexpr Index free_rows = 8;
  // A product in the sparse AᴴA takes as long as this many multiply-adds of a dense panel.
  constexpr double work_per_product = 32;
  // A row whose entries lie this close together joins columns that were neighbours anyway.
  constexpr Index local_spread = 4;

  const Index usual = times_the_mean * (by_rows.entries() / std::max<Index>(by_rows.rows(), 1) + 1);
  std::vector<std::pair<Index, bool>> rows;
  for (Index i = 0; i < by_rows.rows(); ++i) {
    const Index length = by_rows.end(i) - by_rows.begin(i);
    if (length <= usual) continue;
    const auto span = static_cast<Index>(by_rows.indices()[by_rows.end(i) - 1]) -
                      static_cast<Index>(by_rows.indices()[by_rows.begin(i)]);
    rows.emplace_back(length, span <= local_spread * length);
  }
  std::sort(rows.begin(), rows.end(), std::greater<>());
  const auto length_at = [&](Index k) { return k < std::ssize(rows) ? rows[k].first : usual; };

  const auto d = static_cast<double>(by_rows.cols());
  Index best = std::min<Index>(most, std::ssize(rows));
  double least = (std::numeric_limits<double>::max)();
  double products = 0;
  double scattered = 0;
  for (Index k = std::ssize(rows); k >= std::min<Index>(free_rows, best); --k) {
    if (k < std::ssize(rows)) {
      const auto length = static_cast<double>(rows[k].first);
      products += length * length;
      scattered += rows[k].second ? 0 : length;
    }
    // Scattered rows are taken to tie all their columns into one dense block.
    const double block =
        std::min<double>(std::max<double>(scattered, static_cast<double>(length_at(k))), d);
    const double work = dense_rows_work(static_cast<double>(k), d) + work_per_product * products +
                        block * block * block / 6;
    const bool can_cut = k == 0 || length_at(k - 1) > length_at(k);
    if (k <= most && can_cut && work < least) {
      least = work;
      best = k;
    }
  }
  return length_at(best);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
