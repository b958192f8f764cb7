// The loop that the hashing and Hadamard sketches share. A is cut into panels a few columns wide,
// and each panel is summed into a row-major table, so that a row of the sketch is a few vectors.
#pragma once

#include <algorithm>
#include <bit>
#include <concepts>
#include <sketchls/core/parallel.hpp>
#include <sketchls/kernel/dense/blocks.hpp>
#include <sketchls/kernel/dense/copy.hpp>

namespace sketchls::detail {

/// The width of the table for a panel of `cols` columns: a power of two, or whole cache lines.
template <Number T>
Index table_width(Index cols) {
  if (cols >= per_line<T>) return round_up(cols, per_line<T>);
  return static_cast<Index>(std::bit_ceil(static_cast<std::size_t>(cols)));
}

/// Hands out the rows of a panel as vectors. A Turned panel has contiguous columns, which are
/// transposed in registers; its last column stands in for any that are asked for past it.
template <bool Turned, Number T>
class RowReader {
 public:
  explicit RowReader(const Tile<const T>& panel)
      : data_(panel.data), stride_(Turned ? panel.col_stride : panel.row_stride) {
    if constexpr (Turned) {
      for (Index j = 0; j < per_line<T>; ++j)
        columns_[j] = &panel(0, std::min<Index>(j, panel.cols - 1));
    }
  }

  /// Columns j … j + N − 1 of rows i … i + Rows − 1. It prefetches as it goes, so that the wait for
  /// memory overlaps the arithmetic.
  template <int Rows, int N>
  SKETCHLS_DETAIL_INLINE void load(Vec<T, N> (&rows)[Rows], Index i, Index j) const {
    if constexpr (Turned) {
      static_assert(Rows % N == 0);
      SKETCHLS_DETAIL_UNROLL
      for (int first = 0; first < Rows; first += N) {
        Vec<T, N> square[N];
        SKETCHLS_DETAIL_UNROLL
        for (int l = 0; l < N; ++l) {
          if (first == 0) prefetch(columns_[j + l] + i, 8 * cache_line);
          square[l] = Vec<T, N>::load(columns_[j + l] + i + first);
        }
        transpose(square);
        SKETCHLS_DETAIL_UNROLL
        for (int l = 0; l < N; ++l) rows[first + l] = square[l];
      }
    } else {
      SKETCHLS_DETAIL_UNROLL
      for (int r = 0; r < Rows; ++r) {
        const T* row = data_ + (i + r) * stride_ + j;
        prefetch(row, 16 * stride_ * static_cast<Index>(sizeof(T)));
        rows[r] = Vec<T, N>::load(row);
      }
    }
  }

 private:
  const T* data_;
  Index stride_;
  const T* columns_[per_line<T>] = {};
};

/// Calls body with `width`, a power of two that fits a cache line, as a compile-time constant.
template <Number T, int Width = per_line<T>, class Body>
  requires std::invocable<const Body&, std::integral_constant<int, Width>>
void with_width([[maybe_unused]] Index width, const Body& body) {
  if constexpr (Width > 1) {
    if (width < Width) return with_width<T, Width / 2>(width, body);
  }
  body(std::integral_constant<int, Width>());
}

/// Cuts `cols` columns into equal panels of whole cache lines, at most about `most` wide.
template <Number T>
Index even_panel(Index cols, Index most) {
  return round_up(ceil_div(cols, ceil_div(cols, most)), per_line<T>);
}

/// What a sketch supplies: sum(table, A, window, scratch) adds its columns for the rows of `window`
/// times that part of A to a table whose rows are table_width apart, up to the factor `scale`.
template <class K, class T>
concept PanelKernel = requires(const K& kernel, Tile<T> table, const Blocks<T>& A, Window window,
                               typename K::Scratch& scratch) {
  kernel.sum(table, A, window, scratch);
  { kernel.panel_cols(A) } -> std::convertible_to<Index>;
  { kernel.block_rows() } -> std::convertible_to<Index>;
  { kernel.scale() } -> std::convertible_to<double>;
};

/// out += S·A on all threads.
template <Number T, PanelKernel<T> Kernel>
void sum_panels(const Kernel& kernel, Tile<T> out, const Blocks<T>& A) {
  // Clearing a table and adding it to `out` must be a small part of a task.
  constexpr Index rows_per_bucket = 24;
  constexpr Index least_rows = 16384;
  // Panels in one task share its set-up, and their tables together should stay in the last cache.
  constexpr Index group_bytes = Index{4} << 20;

  const Index k = out.rows;
  const Chunks chunks(A.rows(), std::max<Index>(least_rows, rows_per_bucket * k),
                      kernel.block_rows(), Index{1} << 20);
  const Index panel = kernel.panel_cols(A);
  const Index panels = ceil_div(A.cols(), panel);
  const Index table_size = k * table_width<T>(std::min<Index>(panel, A.cols()));
  const Index fitting = group_bytes / (table_size * static_cast<Index>(sizeof(T)));
  const Index groups = chunks.count() > 1 ? ceil_div(panels, std::max<Index>(fitting, 1)) : panels;

  struct Scratch {
    Buffer<T> tables;
    typename Kernel::Scratch kernel;
  };
  const auto each_panel = [&](Scratch& scratch, Index task, const auto& visit) {
    const Index chunk = task / groups;
    const Index group = task % groups;
    T* memory = scratch.tables.array(table_size * ceil_div(panels, groups));
    for (Index p = group * panels / groups; p < (group + 1) * panels / groups; ++p) {
      const Index cols = std::min<Index>(panel, A.cols() - p * panel);
      const Index width = table_width<T>(cols);
      visit(Tile<T>{memory, k, width, width, 1},
            Window{chunks.begin(chunk), p * panel, chunks.size(chunk), cols});
      memory += table_size;
    }
  };
  const auto sum = [&](Scratch& scratch, Index task) {
    each_panel(scratch, task, [&](Tile<T> table, const Window& window) {
      set_zero(table);
      kernel.sum(table, A, window, scratch.kernel);
    });
  };
  const auto flush = [&](Scratch& scratch, Index task) {
    each_panel(scratch, task, [&](Tile<T> table, const Window& window) {
      add_tile(out.middle_cols(window.col, window.cols), table.middle_cols(0, window.cols),
               static_cast<RealOf<T>>(kernel.scale()));
    });
  };
  if (chunks.count() > 1) return parallel_reduce<Scratch>(chunks.count() * groups, sum, flush);

  // With one chunk the tasks write to different columns and need no order.
  constexpr Index least_entries = 32768;
  const ThreadLimit limit(A.rows() * A.cols() < least_entries ? 1 : 0);
  parallel_for<Scratch>(groups, [&](Scratch& scratch, Index task) {
    sum(scratch, task);
    flush(scratch, task);
  });
}

}  // namespace sketchls::detail
