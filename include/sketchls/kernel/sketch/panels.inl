// Reading a narrow panel, one whose table is at most a cache line wide, in the sketches' loops.

namespace sketchls::inline SKETCHLS_ABI::detail::SKETCHLS_DETAIL_SET {

/// Hands out the rows of a panel as vectors. A ColumnMajor panel is transposed in registers, and
/// its last column stands in for any that it lacks.
template <Number T, int Width, bool ColumnMajor>
class RowReader {
 public:
  /// A row is Width/size vectors of this size. Larger squares cost too many shuffles.
  static constexpr int size = std::min<int>({Width, lanes<T>, 8});
  static constexpr int width = Width;

  explicit RowReader(const Tile<const T>& panel) : stride_(panel.row_stride) {
    for (Index j = 0; j < Width; ++j) columns_[j] = &panel(0, std::min<Index>(j, panel.cols - 1));
  }

  /// Columns j … j + size − 1 of rows i … i + Rows − 1. It prefetches as it goes, so that the wait
  /// for memory overlaps the arithmetic.
  template <int Rows>
  SKETCHLS_DETAIL_INLINE void load(Vec<T, size> (&rows)[Rows], Index i, Index j) const {
    static_assert(Rows % size == 0);
    SKETCHLS_DETAIL_UNROLL
    for (int first = 0; first < Rows; first += size) {
      Vec<T, size> square[size];
      SKETCHLS_DETAIL_UNROLL
      for (int l = 0; l < size; ++l) {
        const T* from =
            ColumnMajor ? columns_[j + l] + i + first : columns_[0] + (i + first + l) * stride_ + j;
        if (ColumnMajor ? first == 0 : l == 0) prefetch(from, (ColumnMajor ? 8 : 16) * cache_line);
        square[l] = Vec<T, size>::load(from);
      }
      if constexpr (ColumnMajor) transpose(square);
      SKETCHLS_DETAIL_UNROLL
      for (int l = 0; l < size; ++l) rows[first + l] = square[l];
    }
  }

 private:
  Index stride_;
  const T* columns_[Width] = {};
};

/// Calls body(reader) and returns true, if a RowReader suits the panel and a table of this width.
/// Contiguous rows gain by one only where they are very short.
template <Number T, class Body, int Width = per_line<T>>
bool with_row_reader(const Tile<const T>& panel, Index width, const Body& body) {
  if (width == Width && panel.row_stride == 1) {
    body(RowReader<T, Width, true>(panel));
    return true;
  }
  if constexpr (Width == 2 || Width == 4) {
    if (width == Width && panel.cols == Width) {
      body(RowReader<T, Width, false>(panel));
      return true;
    }
  }
  if constexpr (Width > 1) return with_row_reader<T, Body, Width / 2>(panel, width, body);
  return false;
}

/// Calls step(j, vector) along row i of a panel with contiguous rows, and prefetches a
/// later row. The hardware does not foresee the jump from one row of a panel to the next.
template <Number T, class Step>
SKETCHLS_DETAIL_INLINE void for_each_vector_of_row(const Tile<const T>& panel, Index i,
                                                   const Step& step) {
  // Each short piece waits for its page to be found, so more of them must be on their way.
  const Index rows_ahead = panel.cols <= 4 * per_line<T> ? 24 : 12;
  const T* row = panel.data + i * panel.row_stride;
  const Index ahead = rows_ahead * panel.row_stride * static_cast<Index>(sizeof(T));
  for_each_vector<lanes<T>>(0, panel.cols, [&](Index j, auto width) {
    prefetch(row + j, ahead);
    step(j, Vec<T, width>::load(row + j));
  });
  prefetch(row + panel.cols - 1, ahead);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail::SKETCHLS_DETAIL_SET
