// The loops of gram.hpp.

namespace sketchls::detail::SKETCHLS_DETAIL_SET {

/// The Gram matrix by outer products. One packed copy of the block serves as both factors.
template <Number T>
struct PackedGram {
  static constexpr int vectors = 3;
  static constexpr int right_cols = vector_registers / 4;
  /// Columns in a panel, whose rows lie one after another.
  static constexpr Index panel = Index{vectors} * lanes<T>;
  /// With narrower vectors, spreading a number over the lanes costs more than the packing saves.
  static constexpr bool available =
      vector_size >= 32 && !is_complex<T> && lanes<T> % right_cols == 0;

  T* data;
  Index rows;

  [[nodiscard]] Tile<T> columns(Index col, Index count) const {
    return {data + col / panel * panel * rows + col % panel, rows, count, panel, 1};
  }

  /// Fills the block's columns from `col` on.
  template <Number From>
  void pack(Index col, Tile<const From> from) const {
    for (Index j = 0, count = 0; j < from.cols; j += count) {
      count = std::min<Index>(from.cols - j, panel - (col + j) % panel);
      copy_tile(columns(col + j, count), from.middle_cols(j, count));
    }
  }

  /// sum += (the first d columns)ᵀ·(the first `cols`), on and above the diagonal.
  SKETCHLS_DETAIL_LOOP void add_to(const Tile<T> sum, Index d, Index cols) const {
    // This many of the left factor's panels stay in the second-level cache.
    constexpr Index group = vector_size * 24 / (panel * sizeof(T)) * panel;
    for (Index first = 0; first < d; first += group) {
      for (Index j = first; j < cols; j += right_cols) {
        const Index last = std::min<Index>({first + group, d, j + right_cols});
        for (Index i = first; i < last; i += panel) {
          with_constant<vectors>(ceil_div(last - i, lanes<T>), [&](auto size) {
            for (Index line = 0; line < size * right_cols; ++line) {
              prefetch(&sum(i + line % size * lanes<T>, j + line / size));
            }
            outer_tile<right_cols, size, T>(&sum(i, j), sum.col_stride, data + i * rows, panel,
                                            columns(j, right_cols), 1);
          });
        }
      }
    }
  }
};

template <Number Work, Number T>
void gram_loop(Tile<Work> sum, Tile<const T> A, Tile<const T> B, Buffer<Work>& scratch) {
  const Index d = A.cols;
  const Index cols = d + B.cols;
  if constexpr (PackedGram<Work>::available) {
    if (d >= 8 * lanes<Work>) {  // fewer columns do not repay turning them into rows
      const PackedGram<Work> packed{scratch.array(round_up(cols, PackedGram<Work>::panel) * A.rows),
                                    A.rows};
      set_zero(packed.columns(cols, round_up(cols, lanes<Work>) - cols));
      packed.pack(0, A);
      packed.pack(d, B);
      return packed.add_to(sum, d, cols);
    }
  }
  const Tile<Work> rows = scratch.tile(round_up(A.rows, lanes<Work>), cols);
  set_zero(rows.middle_rows(A.rows, rows.rows - A.rows));
  copy_tile(rows.block(0, 0, A.rows, d), A);
  copy_tile(rows.block(0, d, B.rows, B.cols), B);
  add_inner_products(sum.block(0, 0, d, cols), rows.middle_cols(0, d).adjoint(), rows, 1,
                     Wanted::upper);
}

}  // namespace sketchls::detail::SKETCHLS_DETAIL_SET
