// The Gram matrix Aᴴ·[A B]. Only the upper triangle of AᴴA is meaningful.
#pragma once

#include <algorithm>
#include <concepts>
#include <sketchls/core/concepts.hpp>
#include <sketchls/core/parallel.hpp>
#include <sketchls/core/watch.hpp>
#include <sketchls/kernel/dense/blocks.hpp>
#include <sketchls/kernel/dense/gram.hpp>
#include <sketchls/kernel/sparse/sparse_blocks.hpp>
#include <sketchls/linalg/dense/product.hpp>
#include <sketchls/linalg/views.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Calls add(sum, scratch, first, last) for chunks of n rows, with sums in precision Work, and
/// returns their total. A sum has room for whole cache lines, in both directions.
template <Number T, Number Work, std::default_initializable Scratch,
          std::invocable<Tile<Work>, Scratch&, Index, Index> Add>
Matrix<T> sum_over_rows(Index rows, Index cols, const Chunks& chunks, Watch* watch,
                        const Add& add) {
  struct Part {
    Buffer<Work> memory;
    Tile<Work> sum;
    Scratch scratch;
  };
  auto total = zeros<Matrix<T>>(rows, cols);
  parallel_reduce<Part>(
      chunks.count(),
      [&](Part& part, Index c) {
        part.sum = part.memory.tile(round_up(rows, per_line<Work>), round_up(cols, per_line<Work>));
        set_zero(part.sum);
        const double fraction = static_cast<double>(c) / static_cast<double>(chunks.count());
        if (watch == nullptr || watch->proceed(fraction)) {
          add(part.sum, part.scratch, chunks.begin(c), chunks.end(c));
        }
      },
      [&](Part& part, Index) { add_tile(tile_of(total), part.sum.block(0, 0, rows, cols)); });
  return total;
}

/// The products are formed in precision Work, which may be lower than T's and then twice as fast.
template <Number Work, Number T>
Matrix<T> gram(const Blocks<T>& A, const Blocks<T>& B, Watch* watch = nullptr) {
  struct Scratch {
    Buffer<T> a, b;
    Buffer<Work> packed;
  };
  constexpr Index least_rows = 4096 / sizeof(Work);
  const Index d = A.cols();
  const Index width = d + B.cols();
  // Enough rows to repay clearing and adding a sum, but no long sums, which would lose accuracy.
  const Index least = std::max<Index>(d < 256 ? least_rows : std::min<Index>(A.rows() / 2, 4096),
                                      4 * least_task_work / (d * width + 32));
  const Chunks chunks(A.rows(), least, 16, std::max<Index>(32, A.rows() / (32 * least_rows)));
  return sum_over_rows<T, Work, Scratch>(
      d, width, chunks, watch, [&](Tile<Work> sum, Scratch& scratch, Index first, Index last) {
        const Index step = even_step(last - first, gram_rows, 16);
        for (Index row = first; row < last; row += step) {
          const Index count = std::min<Index>(step, last - row);
          add_gram(sum, A.row_block(row, count, scratch.a), B.row_block(row, count, scratch.b),
                   scratch.packed);
        }
      });
}

/// The cost is the sum over the rows of the square of their number of entries. Sums are kept in
/// double precision, since their terms are added one at a time.
template <Number T, std::integral StorageIndex>
Matrix<T> sparse_gram(const SparseBlocks<T, StorageIndex>& A, const Blocks<T>& B,
                      Watch* watch = nullptr) {
  using Work = Double<T>;
  const Index d = A.cols();
  struct Entry {
    Index col;
    T value;
  };
  struct Scratch {
    std::vector<Index> starts;
    Buffer<Entry> entries;
    Buffer<T> block;
  };
  // A block's entries are sorted by row in the cache; finding them costs a search in each column.
  const Index height = A.rows_with(std::max<Index>(16384, 64 * d));
  const Chunks chunks(A.rows(), std::max<Index>(height, A.rows_with(d * d / 2)));
  return sum_over_rows<T, Work, Scratch>(
      d, d + B.cols(), chunks, watch,
      [&](Tile<Work> sum, Scratch& scratch, Index first, Index last) {
        for (Index row = first; row < last; row += height) {
          const Window window{row, 0, std::min<Index>(height, last - row), d};
          std::vector<Index>& starts = scratch.starts;
          starts.assign(window.rows + 2, 0);
          A.for_each_entry(window, [&](Index i, Index, T) { ++starts[i + 2]; });
          for (Index i = 2; i < window.rows + 2; ++i) starts[i] += starts[i - 1];
          Entry* entries = scratch.entries.array(starts.back());
          A.for_each_entry(
              window, [&](Index i, Index j, T value) { entries[starts[i + 1]++] = {j, value}; });
          const Tile<const T> b = B.row_block(row, window.rows, scratch.block);
          for (Index i = 0; i < window.rows; ++i) {
            for (Index p = starts[i], end = starts[i + 1]; p < end; ++p) {
              const auto [col, value] = entries[p];
              Work* column = &sum(0, col);
              for (Index q = starts[i]; q < end && entries[q].col <= col; ++q) {
                column[entries[q].col] += Work(conjugate(entries[q].value)) * Work(value);
              }
              for (Index c = 0; c < b.cols; ++c)
                sum(col, d + c) += Work(conjugate(value)) * Work(b(i, c));
            }
          }
        }
      });
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
