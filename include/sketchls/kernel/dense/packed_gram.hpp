// The Gram matrix of a block of rows by outer products. One packed copy of the block serves as
// both factors, and nearly all the time goes to multiply-adds.
#pragma once

#include <algorithm>
#include <sketchls/linalg/product.hpp>

namespace sketchls::detail {

template <Number T>
class PackedGram {
  static constexpr int vectors = 3;
  static constexpr int tile_cols = vector_registers / 4;
  /// Columns in a panel, whose rows lie one after another.
  static constexpr Index panel = Index{vectors} * lanes<T>;

 public:
  /// With narrower vectors, spreading a number over the lanes costs more than the packing saves.
  static constexpr bool available =
      SKETCHLS_VECTOR_BYTES >= 32 && !is_complex<T> && lanes<T> % tile_cols == 0;
  /// Rows in a block: one side of a tile then stays in the first-level cache.
  static constexpr Index height = 256;
  /// The sum must have room for whole vectors, in both directions.
  static constexpr Index padding = lanes<T>;

  /// Starts a block of that many rows and columns.
  void start(Index rows, Index cols) {
    rows_ = rows;
    cols_ = cols;
    data_ = buffer_.array(round_up(cols, panel) * height);
    set_zero(columns(cols, round_up(cols, padding) - cols));
  }

  /// Fills the block's columns from `col` on.
  template <Number From>
  void pack(Index col, Tile<const From> from) {
    for (Index j = 0, count = 0; j < from.cols; j += count) {
      count = std::min<Index>(from.cols - j, panel - (col + j) % panel);
      copy_tile(columns(col + j, count), from.middle_cols(j, count));
    }
  }

  /// sum += (the first d columns)ᵀ·(all the columns), on and above the diagonal.
  void add_to(Tile<T> sum, Index d) const {
    // This many of the left factor's panels stay in the second-level cache.
    constexpr Index cached_bytes = SKETCHLS_VECTOR_BYTES * 6144;
    constexpr Index group = cached_bytes / (panel * height * sizeof(T)) * panel;
    for (Index first = 0; first < d; first += group) {
      for (Index j = first; j < cols_; j += tile_cols) {
        const Index last = std::min<Index>({first + group, d, j + tile_cols});
        add_tiles(&sum(0, j), sum.col_stride, first, last, &columns(j, 1)(0, 0));
      }
    }
  }

 private:
  [[nodiscard]] Tile<T> columns(Index col, Index count) const {
    return {data_ + col / panel * panel * height + col % panel, rows_, count, panel, 1};
  }

  SKETCHLS_DETAIL_LOOP void add_tiles(T* sum, Index stride, Index first, Index last,
                                      const T* right) const {
    const Tile<const T> B{right, rows_, tile_cols, panel, 1};
    for (Index i = first; i < last; i += panel) {
      with_constant<vectors>(
          std::min<Index>(vectors, ceil_div(last - i, lanes<T>)), [&](auto size) {
            for (Index line = 0; line < size * tile_cols; ++line) {
              prefetch(sum + line / size * stride + i + line % size * lanes<T>);
            }
            outer_tile<tile_cols, size>(sum + i, stride, data_ + i * height, panel, B, 1);
          });
    }
  }

  Buffer<T> buffer_;
  T* data_ = nullptr;
  Index rows_ = 0;
  Index cols_ = 0;
};

}  // namespace sketchls::detail
