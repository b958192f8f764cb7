// The loops of product.hpp. Two register tiles do all the arithmetic: one sums outer products, the
// other inner products. Between them they read either storage order in place.

namespace sketchls::detail::SKETCHLS_DETAIL_SET {

// The shapes of the tiles, which fill three quarters of the registers with sums.
inline constexpr int outer_vectors = vector_registers / 8;
inline constexpr int outer_cols = 6;
inline constexpr int inner_rows = 4;
inline constexpr int inner_cols = vector_registers == 32 ? 6 : 3;

template <Number T>
inline constexpr int outer_rows = outer_vectors * lanes<T>;

/// C += sign·A·B for Cols columns of C, each Vectors long. A and C have contiguous columns.
template <int Cols, int Vectors, Number T>
SKETCHLS_DETAIL_INLINE void outer_tile(T* c, Index c_stride, const T* a, Index a_stride,
                                       const Tile<const T>& B, RealOf<T> sign) {
  using V = Vec<T>;
  V sums[Cols][Vectors] = {};
  const T* b = B.data;
  const Index b_stride = B.col_stride;
  for (Index k = 0; k < B.rows; ++k) {
    V column[Vectors];
    SKETCHLS_DETAIL_UNROLL
    for (Index v = 0; v < Vectors; ++v) column[v] = V::load(a + k * a_stride + v * lanes<T>);
    SKETCHLS_DETAIL_UNROLL
    for (int j = 0; j < Cols; ++j) {
      const V factor = V::all(b[k * B.row_stride + j * b_stride]).conjugate_if(B.conjugated);
      SKETCHLS_DETAIL_UNROLL
      for (int v = 0; v < Vectors; ++v) sums[j][v].add_product(column[v], factor);
    }
  }
  SKETCHLS_DETAIL_UNROLL
  for (int j = 0; j < Cols; ++j) {
    SKETCHLS_DETAIL_UNROLL
    for (Index v = 0; v < Vectors; ++v) {
      sums[j][v].add_to(c + j * c_stride + v * lanes<T>, sign);
    }
  }
}

/// C += sign·A·B for at most outer_cols columns, and rows that fill whole tiles.
template <Number T>
SKETCHLS_DETAIL_LOOP void outer_tiles(const Tile<T> C, const ConstTile<T> A, const ConstTile<T> B,
                                      RealOf<T> sign) {
  with_constant<outer_cols>(C.cols, [&](auto cols) {
    for (Index i = 0; i < C.rows; i += outer_rows<T>) {
      outer_tile<cols, outer_vectors>(C.data + i, C.col_stride, A.data + i, A.col_stride, B, sign);
    }
  });
}

/// C += sign·A·B for Rows × Cols of C. A has contiguous rows and B contiguous columns.
template <int Rows, int Cols, Number T>
SKETCHLS_DETAIL_LOOP void inner_tile(const Tile<T>& C, const Tile<const T>& A,
                                     const Tile<const T>& B, RealOf<T> sign) {
  using V = Vec<T>;
  V sums[Rows][Cols] = {};
  const Index depth = A.cols;
  const Index a_stride = A.row_stride;
  const Index b_stride = B.col_stride;
  Index k = 0;
  for (; k + lanes<T> <= depth; k += lanes<T>) {
    V right[Cols];
    SKETCHLS_DETAIL_UNROLL
    for (int j = 0; j < Cols; ++j) {
      right[j] = V::load(B.data + j * b_stride + k).conjugate_if(B.conjugated);
    }
    SKETCHLS_DETAIL_UNROLL
    for (int i = 0; i < Rows; ++i) {
      V left = V::load(A.data + i * a_stride + k).conjugate_if(A.conjugated);
      keep_in_register(left);
      SKETCHLS_DETAIL_UNROLL
      for (int j = 0; j < Cols; ++j) sums[i][j].add_product(left, right[j]);
    }
  }
  T totals[Cols][Rows];
  SKETCHLS_DETAIL_UNROLL
  for (int j = 0; j < Cols; ++j) {
    SKETCHLS_DETAIL_UNROLL
    for (int i = 0; i < Rows; ++i) totals[j][i] = sums[i][j].sum();
  }
  for (; k < depth; ++k) {
    for (int j = 0; j < Cols; ++j) {
      for (int i = 0; i < Rows; ++i) totals[j][i] += A.value(i, k) * B.value(k, j);
    }
  }
  for (int j = 0; j < Cols; ++j) {
    SKETCHLS_DETAIL_UNROLL
    for (int i = 0; i < Rows; ++i) C(i, j) += sign * totals[j][i];
  }
}

/// C += sign·A·B by inner products. A has contiguous rows and B contiguous columns.
template <Number T>
void add_inner_products(const Tile<T> C, const ConstTile<T> A, const ConstTile<T> B, RealOf<T> sign,
                        Wanted wanted) {
  const bool upper = wanted == Wanted::upper;
  // A few rows of A stay in the first-level cache while a slab of B streams from the second.
  constexpr Index most_depth = 4096 / sizeof(T);
  constexpr Index slab = 48;
  for (Index k = 0; k < A.cols; k += most_depth) {
    const Index depth = std::min<Index>(most_depth, A.cols - k);
    for (Index first = 0; first < C.cols; first += slab) {
      const Index last = std::min<Index>(first + slab, C.cols);
      for (Index i = 0; i < (upper ? std::min<Index>(last, C.rows) : C.rows);) {
        const Index height = C.rows - i >= inner_rows ? inner_rows : 1;
        const Tile<const T> left = A.block(i, k, height, depth);
        for (Index j = upper ? std::max<Index>(first, i) : first; j < last; j += inner_cols) {
          const Index width = std::min<Index>(inner_cols, last - j);
          const Tile<T> target = C.block(i, j, height, width);
          const Tile<const T> right = B.block(k, j, depth, width);
          with_constant<inner_cols>(width, [&](auto cols) {
            if (height == 1) return inner_tile<1, cols>(target, left, right, sign);
            inner_tile<inner_rows, cols>(target, left, right, sign);
          });
        }
        i += height;
      }
    }
  }
}

/// C += sign·A·B by outer products, for any strides: each strip of A is packed first.
template <Number T>
void add_packed_products(const Tile<T> C, const ConstTile<T> A, const ConstTile<T> B,
                         RealOf<T> sign) {
  // The strip takes half of the first-level cache, and a slab of B half of the second.
  constexpr Index strip_rows = outer_rows<T>;
  constexpr Index most_depth = std::clamp<Index>(16384 / (strip_rows * sizeof(T)), 128, 256);
  constexpr Index slab = 20 * outer_cols;
  alignas(cache_line) RealOf<T> memory[strip_rows * (most_depth + outer_cols)][is_complex<T> + 1];
  T* const packed = reinterpret_cast<T*>(memory);
  const Index depth_step = even_step(A.cols, most_depth);
  const Index width_step =
      round_up(ceil_div(C.cols, std::max<Index>(C.cols / slab, 1)), outer_cols);
  for (Index k = 0; k < A.cols; k += depth_step) {
    const Index depth = std::min<Index>(depth_step, A.cols - k);
    const Tile<T> strip{packed, strip_rows, depth, 1, strip_rows};
    for (Index first = 0; first < C.cols; first += width_step) {
      const Index last = std::min<Index>(first + width_step, C.cols);
      for (Index i = 0; i < C.rows; i += strip_rows) {
        const Index height = std::min<Index>(strip_rows, C.rows - i);
        if (height < strip_rows) set_zero(strip);
        copy_tile(strip.middle_rows(0, height), A.block(i, k, height, depth));
        for (Index j = first; j < last; j += outer_cols) {
          const Index width = std::min<Index>(outer_cols, last - j);
          const Tile<T> target = C.block(i, j, height, width);
          const Tile<T> spare{packed + strip_rows * depth, strip_rows, width, 1, strip_rows};
          const bool in_place = height == strip_rows && C.row_stride == 1;
          if (!in_place) set_zero(spare);
          outer_tiles(in_place ? target : spare, strip, B.block(k, j, depth, width), sign);
          if (!in_place) add_tile(target, spare.middle_rows(0, height));
        }
      }
    }
  }
}

template <Number T>
void product_loop(Tile<T> C, ConstTile<T> A, ConstTile<T> B, RealOf<T> sign, Wanted wanted) {
  // Below this depth, adding up the lanes costs more than the products.
  constexpr Index least_inner_depth = 16 * lanes<T>;
  if (A.col_stride == 1 && B.row_stride == 1 && A.cols >= least_inner_depth) {
    return add_inner_products(C, A, B, sign, wanted);
  }
  if (C.by_rows()) {
    C = C.transposed();
    A = std::exchange(B, A.transposed()).transposed();
  }
  // Packing A does not pay for a few columns or a small depth. Read it in place, a few streams at
  // a time, which the hardware prefetcher can follow.
  constexpr Index streams = 16;
  Index done = 0;
  if (C.row_stride == 1 && A.row_stride == 1 && !A.conjugated &&
      (C.cols <= 3 * outer_cols || A.cols <= streams)) {
    done = C.rows - C.rows % outer_rows<T>;
    for (Index k = 0; k < A.cols && done > 0; k += streams) {
      const Index depth = std::min<Index>(streams, A.cols - k);
      for (Index j = 0; j < C.cols; j += outer_cols) {
        const Index width = std::min<Index>(outer_cols, C.cols - j);
        outer_tiles(C.block(0, j, done, width), A.block(0, k, done, depth),
                    B.block(k, j, depth, width), sign);
      }
    }
  }
  if (done < C.rows) {
    add_packed_products(C.middle_rows(done, C.rows - done), A.middle_rows(done, C.rows - done), B,
                        sign);
  }
}

}  // namespace sketchls::detail::SKETCHLS_DETAIL_SET
