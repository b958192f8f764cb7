// CountSketch and SparseSign on dense input: each row of A is added to ζ rows of the result.
#pragma once

#include <algorithm>
#include <sketchls/kernel/simd/simd.hpp>
#include <sketchls/kernel/sketch/bucket_order.hpp>
#include <sketchls/kernel/sketch/hashing.hpp>
#include <sketchls/kernel/sketch/panels.hpp>
#include <utility>

namespace sketchls::detail {

// Nonzeros is ζ where it is known at compile time, else 0.

/// Adds the rows of a narrow panel to a table Width wide. Returns how many it added: all but fewer
/// than a vector's worth.
template <bool Turned, int Width, int Nonzeros, Number T>
SKETCHLS_DETAIL_LOOP Index scatter_narrow(T* table, const Tile<const T> panel,
                                          const SignedRow* slots, Index any_nonzeros) {
  const Index nonzeros = Nonzeros > 0 ? Nonzeros : any_nonzeros;
  constexpr int size = std::min<int>({Width, lanes<T>, 8});
  constexpr int vectors = Width / size;
  const RowReader<Turned, T> reader(panel);
  Index i = 0;
  for (; i + size <= panel.rows; i += size) {
    Vec<T, size> rows[vectors][size];
    SKETCHLS_DETAIL_UNROLL
    for (Index v = 0; v < vectors; ++v) reader.load(rows[v], i, v * size);
    SKETCHLS_DETAIL_UNROLL
    for (int r = 0; r < size; ++r) {
      for (Index s = 0; s < nonzeros; ++s) {
        const SignedRow slot = *slots++;
        T* target = table + bucket_of(slot) * Width;
        const auto sign = sign_of<RealOf<T>>(slot);
        SKETCHLS_DETAIL_UNROLL
        for (Index v = 0; v < vectors; ++v) put<true>(target + v * size, rows[v][r], sign);
      }
    }
  }
  return i;
}

/// The same for contiguous rows of any width. Each vector is loaded once for Group nonzeros.
template <int Group, Number T>
SKETCHLS_DETAIL_LOOP void scatter_rows(const Tile<T> table, const Tile<const T> panel,
                                       const SignedRow* slots, Index nonzeros) {
  const RowReader<false, T> reader(panel);
  for (Index i = 0; i < panel.rows; ++i) {
    for (Index s = 0; s < nonzeros; s += Group, slots += Group) {
      T* targets[Group];
      RealOf<T> signs[Group];
      SKETCHLS_DETAIL_UNROLL
      for (int g = 0; g < Group; ++g) {
        targets[g] = table.data + bucket_of(slots[g]) * table.row_stride;
        signs[g] = sign_of<RealOf<T>>(slots[g]);
      }
      for_each_vector<lanes<T>>(0, panel.cols, [&](Index j, auto width) {
        Vec<T, width> row[1];
        reader.load(row, i, j);
        SKETCHLS_DETAIL_UNROLL
        for (int g = 0; g < Group; ++g) put<true>(targets[g] + j, row[0], signs[g]);
      });
    }
  }
}

/// A table for whole rows of A is the fastest while it is no larger than this.
inline constexpr Index most_table_bytes = Index{6} << 20;

template <Number T>
class ScatterKernel {
 public:
  struct Scratch {
    Buffer<SignedRow> slot_buffer;
    const SignedRow* slots = nullptr;
    Index hashed_row = -1;
    Buffer<T> block;
  };

  ScatterKernel(const Hashing& hashing, Index first_row)
      : hashing_(hashing), first_row_(first_row) {}

  [[nodiscard]] double scale() const { return hashing_.scale(); }
  [[nodiscard]] static Index block_rows() { return 256; }

  [[nodiscard]] Index panel_cols(const Blocks<T>& A) const {
    if (!A.row_major()) return per_line<T>;
    const Index fitting = most_table_bytes / (hashing_.rows() * static_cast<Index>(sizeof(T)));
    return even_panel<T>(A.cols(), std::max<Index>(fitting, 4 * per_line<T>));
  }

  void sum(Tile<T> table, const Blocks<T>& A, const Window& window, Scratch& scratch) const {
    if (std::exchange(scratch.hashed_row, window.row) != window.row) {
      scratch.slots = hashing_.slots(first_row_ + window.row, window.rows, scratch.slot_buffer);
    }
    for (Index i = 0; i < window.rows; i += block_rows()) {
      const Index height = std::min<Index>(block_rows(), window.rows - i);
      scatter(table, A.block({window.row + i, window.col, height, window.cols}, scratch.block),
              scratch.slots + i * hashing_.nonzeros());
    }
  }

 private:
  void scatter(Tile<T> table, Tile<const T> panel, const SignedRow* slots) const {
    const Index nonzeros = hashing_.nonzeros();
    Index done = 0;
    if (table.cols <= per_line<T> && (panel.row_stride == 1 || panel.cols == table.cols)) {
      with_width<T>(table.cols, [&](auto width) {
        const auto loop = panel.row_stride != 1 ? scatter_narrow<false, width, 0, T>
                          : nonzeros == 1       ? scatter_narrow<true, width, 1, T>
                          : nonzeros == 4       ? scatter_narrow<true, width, 4, T>
                                                : scatter_narrow<true, width, 0, T>;
        done = loop(table.data, panel, slots, nonzeros);
      });
    } else if (panel.col_stride == 1) {
      if (nonzeros % 4 == 0) return scatter_rows<4>(table, panel, slots, nonzeros);
      return scatter_rows<1>(table, panel, slots, nonzeros);
    }
    for (Index s = done * nonzeros; s < panel.rows * nonzeros; ++s) {
      add_tile(table.block(bucket_of(slots[s]), 0, 1, panel.cols),
               panel.middle_rows(s / nonzeros, 1), sign_of<RealOf<T>>(slots[s]));
    }
  }

  Hashing hashing_;
  Index first_row_;
};

/// sum += sign·row. The next row lies anywhere, so the hardware cannot know to fetch it.
template <Number T>
SKETCHLS_DETAIL_LOOP void add_row(T* sum, const Tile<const T> row, RealOf<T> sign, const T* next) {
  if (row.col_stride != 1) return add_tile(Tile<T>{sum, 1, row.cols, row.cols, 1}, row, sign);
  for_each_vector<lanes<T>>(0, row.cols, [&](Index j, auto width) {
    prefetch(next, j * static_cast<Index>(sizeof(T)));
    put<true>(sum + j, Vec<T, width>::load(row.data + j), sign);
  });
}

/// Reads each row of A once for each of its ζ buckets, and sums a few buckets at a time in cache.
template <Number T>
void gather_rows(const Hashing& hashing, Tile<T> out, const Blocks<T>& A, Index first_row) {
  struct Scratch {
    Buffer<T> sums, rows[2];
  };
  const auto add_group = [&](Scratch& scratch, const BucketGroup& group) {
    const Index height = std::min<Index>(BucketGroup::most_buckets, out.rows - group.first_bucket);
    const Tile<T> sums = scratch.sums.tile(out.cols, height).transposed();
    set_zero(sums);
    Tile<const T> next = A.row_block(group.row(0), 1, scratch.rows[1]);
    for (Index v = 0; v < group.count; ++v) {
      const Tile<const T> row = next;
      if (v + 1 < group.count) next = A.row_block(group.row(v + 1), 1, scratch.rows[v % 2]);
      add_row(&sums(bucket_of(group.slot(v)) - group.first_bucket, 0), row,
              sign_of<RealOf<T>>(group.slot(v)), next.data);
    }
    add_tile(out.middle_rows(group.first_bucket, height), sums,
             static_cast<RealOf<T>>(hashing.scale()));
  };
  for_each_bucket_group<Scratch>(hashing, first_row, A.rows(), A.rows() * A.cols(), add_group);
}

/// out += S[:, first_row …]·A, for the S that `hashing` describes.
template <Number T>
void scatter(const Hashing& hashing, Tile<T> out, const Blocks<T>& A, Index first_row) {
  // A block that touches few of the rows is not worth a table.
  constexpr Index rows_per_touch = 4;
  if (A.rows() * hashing.nonzeros() * rows_per_touch < out.rows) {
    Buffer<T> scratch;
    const auto scale = static_cast<RealOf<T>>(hashing.scale());
    for (Index i = 0; i < A.rows(); ++i) {
      const Tile<const T> row = A.row_block(i, 1, scratch);
      for (Index band = 0; band < hashing.nonzeros(); ++band) {
        const SignedRow slot = hashing.slot(first_row + i, band);
        add_tile(out.middle_rows(bucket_of(slot), 1), row, scale * sign_of<RealOf<T>>(slot));
      }
    }
    return;
  }
  // Cutting long rows into panels would walk through all of A's pages once for each panel.
  constexpr Index long_row_bytes = 1024;
  const Index row_bytes = A.cols() * static_cast<Index>(sizeof(T));
  if (A.row_major() && row_bytes >= long_row_bytes && out.rows * row_bytes > most_table_bytes) {
    return gather_rows(hashing, out, A, first_row);
  }
  sum_panels(ScatterKernel<T>(hashing, first_row), out, A);
}

}  // namespace sketchls::detail
