// The loops of product.hpp. Two register tiles do all the arithmetic: one sums outer products, the
// other inner products. Between them they read either storage order in place. A complex factor is
// split into its real and imaginary parts, whose sums are joined only at the end. At the edge of a
// matrix a tile repeats the last column, and drops the extra results.

namespace sketchls::inline SKETCHLS_ABI::detail::SKETCHLS_DETAIL_SET {

// The shapes of the tiles, which fill three quarters of the registers with sums.
inline constexpr int outer_vectors = 3;
template <Number T>
inline constexpr int outer_cols = vector_registers / 4 / parts<T>;
template <Number T>
inline constexpr Index outer_rows = Index{outer_vectors} * lanes<T>;
inline constexpr int inner_cols = 3;
template <Number T>
inline constexpr int inner_rows = outer_cols<T>;

/// The deepest sweep of outer products: a tile's columns of B then stay in the first-level cache.
inline constexpr Index outer_depth = 256;
/// This much of a packed left factor stays in the second-level cache.
inline constexpr Index cached_bytes = Index{std::max<int>(vector_size, 32)} * 6144;

/// The sum of whole·split, from those of whole·Re(split) and whole·Im(split).
template <Number T>
SKETCHLS_DETAIL_INLINE Vec<T> join_parts(const Vec<T> (&sums)[parts<T>], const Tile<const T>& whole,
                                         [[maybe_unused]] const Tile<const T>& split) {
  Vec<T> sum = sums[0].conjugate_if(whole.conjugated);
  if constexpr (is_complex<T>) {
    sum.add_product(sums[1].conjugate_if(whole.conjugated),
                    Vec<T>::all(T(0, split.conjugated ? -1 : 1)));
  }
  return sum;
}

/// A left factor in panels of outer_rows rows. Columns are contiguous, and can be read in whole
/// vectors.
template <Number T>
struct RowPanels {
  Tile<const T> first;
  Index panel_stride;
};

/// C += sign·A·B for at most outer_cols columns, in tiles that are Vectors long.
template <int Vectors, Number T>
SKETCHLS_DETAIL_LOOP void outer_tiles(const Tile<T>& C, Index begin, Index end,
                                      const RowPanels<T>& A, const Tile<const T>& B, RealOf<T> sign,
                                      Prefetcher& ahead) {
  using V = Vec<T>;
  constexpr int cols = outer_cols<T>;
  constexpr Index height = Index{Vectors} * lanes<T>;
  const RealOf<T>* right[cols];
  SKETCHLS_DETAIL_UNROLL
  for (int j = 0; j < cols; ++j)
    right[j] = reinterpret_cast<const RealOf<T>*>(&B(0, j < B.cols ? j : 0));
  const Index a_step = A.first.col_stride;
  const Index b_step = B.row_stride * parts<T>;
  const T* panel = A.first.data + begin / outer_rows<T> * A.panel_stride;
  for (Index i = begin; i < end; i += height, panel += A.panel_stride) {
    V sums[cols][Vectors][parts<T>];
    SKETCHLS_DETAIL_UNROLL
    for (int j = 0; j < cols; ++j) {
      SKETCHLS_DETAIL_UNROLL
      for (int s = 0; s < Vectors * parts<T>; ++s) sums[j][s / parts<T>][s % parts<T>] = V::zero();
    }
    Index a = 0;
    Index b = 0;
    for (Index left = B.rows; left > 0; left -= Prefetcher::interval) {
      ahead.step();
      if (left > Prefetcher::interval && left <= (C.cols + 1) * Prefetcher::interval) {
        const T* target = &C(i, (left - 1) / Prefetcher::interval - 1);
        for (Index line = 0; line < height + per_line<T>; line += per_line<T>)
          prefetch(target, line * Index{sizeof(T)});
      }
      for (Index k = std::min<Index>(left, Prefetcher::interval); k > 0;
           --k, a += a_step, b += b_step) {
        V column[Vectors];
        SKETCHLS_DETAIL_UNROLL
        for (Index v = 0; v < Vectors; ++v) {
          auto loaded = V::load(panel + a + v * lanes<T>).raw;
          keep_in_register(loaded);
          column[v] = {loaded};
        }
        SKETCHLS_DETAIL_UNROLL
        for (int s = 0; s < cols * parts<T>; ++s) {
          const RealOf<T> factor = right[s / parts<T>][b + s % parts<T>];
          SKETCHLS_DETAIL_UNROLL
          for (int v = 0; v < Vectors; ++v)
            sums[s / parts<T>][v][s % parts<T>].add_scaled(column[v], factor);
        }
      }
    }
    // A tile that does not fit C goes through a spare one.
    const bool fits = i + height <= C.rows && C.row_stride == 1;
    RealOf<T> spare[cols * height * parts<T>];
    T* const target = fits ? &C(i, 0) : reinterpret_cast<T*>(spare);
    const Index stride = fits ? C.col_stride : height;
    if (!fits) std::fill_n(spare, C.cols * height * parts<T>, RealOf<T>(0));
    SKETCHLS_DETAIL_UNROLL
    for (int j = 0; j < cols; ++j) {
      if (j >= C.cols) break;
      SKETCHLS_DETAIL_UNROLL
      for (Index v = 0; v < Vectors; ++v)
        join_parts(sums[j][v], A.first, B).add_to(target + j * stride + v * lanes<T>, sign);
    }
    for (Index j = 0; j < C.cols && !fits; ++j) {
      for (Index r = 0; r < std::min<Index>(height, C.rows - i); ++r)
        C(i + r, j) += target[j * height + r];
    }
  }
}

/// C += sign·A·B for at most outer_cols columns.
template <Number T>
void add_outer_strip(const Tile<T>& C, const RowPanels<T>& A, const Tile<const T>& B,
                     RealOf<T> sign, Prefetcher& ahead) {
  const Index vectors = ceil_div(C.rows, lanes<T>);
  const Index whole = vectors / outer_vectors * outer_rows<T>;
  if (whole > 0) outer_tiles<outer_vectors>(C, 0, whole, A, B, sign, ahead);
  if (vectors % outer_vectors == 2) outer_tiles<2>(C, whole, C.rows, A, B, sign, ahead);
  if (vectors % outer_vectors == 1) outer_tiles<1>(C, whole, C.rows, A, B, sign, ahead);
}

/// Lays A out in panels, whose rows from `row` on it fills. `to` has room for whole panels.
template <Number T, Number From>
SKETCHLS_DETAIL_NOINLINE void pack_panels(T* to, Index row, Tile<const From> A) {
  constexpr Index height = outer_rows<T>;
  const auto place = [&](Index i) { return to + i / height * height * A.cols + i % height; };
  for (Index i = 0, count = 0; i < A.rows; i += count) {
    count = std::min<Index>(A.rows - i, height - (row + i) % height);
    if (count < height || A.row_stride != 1 || A.conjugated) {
      copy_tile(Tile<T>{place(row + i), count, A.cols, 1, height}, A.middle_rows(i, count));
      continue;
    }
    // All the whole panels at once, a few columns at a time, so that A is read in long runs.
    constexpr Index streams = 8;
    count = (A.rows - i) / height * height;
    for (Index first = 0; first < A.cols; first += streams) {
      const Index width = std::min<Index>(streams, A.cols - first);
      for (Index p = i; p < i + count; p += height) {
        const From* source = &A(p, first);
        T* target = place(row + p) + first * height;
        for (Index k = 0; k < width; ++k, source += A.col_stride, target += height) {
          SKETCHLS_DETAIL_UNROLL
          for (Index v = 0; v < height; v += lanes<T>) {
            prefetch(source + v, streams * A.col_stride * Index{sizeof(From)});
            Vec<T, lanes<T>>::load(source + v).store(target + v);
          }
        }
      }
    }
  }
}

/// Clears the last vector of each column, so that what is not packed over it is harmless.
template <Number T>
void clear_last_vectors(T* packed, Index rows, Index cols) {
  const Index last = (rows - 1) / lanes<T> * lanes<T>;
  T* target = packed + last / outer_rows<T> * outer_rows<T> * cols + last % outer_rows<T>;
  for (Index k = 0; k < cols; ++k) Vec<T>::zero().store(target + k * outer_rows<T>);
}

/// C += sign·A·B by outer products, for any strides: blocks of A are packed first. If B is
/// `triangular`, most of the zeros below its diagonal are skipped.
template <Number T>
SKETCHLS_DETAIL_NOINLINE void add_packed_products(const Tile<T>& C, const Tile<const T>& A,
                                                  const Tile<const T>& B, RealOf<T> sign,
                                                  Wanted wanted, bool triangular = false) {
  const Index depth_step = even_step(A.cols, outer_depth);
  const Index height_step =
      even_step(C.rows, std::min<Index>(cached_bytes / sizeof(T) / depth_step, 512), outer_rows<T>);
  // Rows of B that lie far apart would be fetched again for each block of A.
  const bool turns = B.row_stride != 1 && C.rows > height_step;
  const Index width_step = turns ? even_step(C.cols, 1024, outer_cols<T>) : C.cols;
  Buffer<T> memory[2];
  T* const packed = memory[0].array(height_step * depth_step);
  for (Index first = 0; first < C.cols; first += width_step) {
    for (Index k = 0; k < A.cols; k += depth_step) {
      Tile<const T> slab = B.block(k, first, std::min<Index>(depth_step, A.cols - k),
                                   std::min<Index>(width_step, C.cols - first));
      if (turns) {
        const Tile<T> turned = memory[1].tile(slab.rows, slab.cols);
        copy_tile(turned, slab);
        slab = turned;
      }
      for (Index i = 0; i < C.rows; i += height_step) {
        const Index height = std::min<Index>(height_step, C.rows - i);
        if (height % lanes<T> != 0) clear_last_vectors(packed, height, slab.rows);
        pack_panels(packed, 0, A.block(i, k, height, slab.rows));
        const RowPanels<T> left{{packed, height, slab.rows, 1, outer_rows<T>},
                                outer_rows<T> * slab.rows};
        const Index steps = ceil_div(height, outer_rows<T>) * (slab.rows / Prefetcher::interval);
        for (Index j = 0; j < slab.cols; j += outer_cols<T>) {
          const Index cols = std::min<Index>(outer_cols<T>, slab.cols - j);
          const Index depth =
              triangular ? std::min<Index>(slab.rows, first + j + cols - k) : slab.rows;
          if (depth <= 0) continue;
          const Tile<const T> right = slab.block(0, j, depth, cols);
          const Index rows =
              wanted == Wanted::all ? height : std::min<Index>(height, first + j + right.cols - i);
          Prefetcher ahead;
          if (right.row_stride == 1 && steps > 0)
            ahead = {right, right.cols * right.col_stride, steps};
          if (rows > 0)
            add_outer_strip(C.block(i, first + j, rows, right.cols), left, right, sign, ahead);
        }
      }
    }
  }
}

/// C += sign·A·B for at most inner_rows × Cols of C. A has contiguous rows and B contiguous
/// columns.
template <int Cols, Number T>
SKETCHLS_DETAIL_LOOP void inner_tile(const Tile<T>& C, const Tile<const T>& A,
                                     const Tile<const T>& B, RealOf<T> sign, Prefetcher& ahead) {
  using V = Vec<T>;
  constexpr int rows = inner_rows<T>;
  const T* left[rows];
  const T* right[Cols];
  V sums[Cols][rows][parts<T>];
  SKETCHLS_DETAIL_UNROLL
  for (int j = 0; j < Cols; ++j) {
    right[j] = B.data + (j < C.cols ? j : 0) * B.col_stride;
    SKETCHLS_DETAIL_UNROLL
    for (int s = 0; s < rows * parts<T>; ++s) sums[j][s / parts<T>][s % parts<T>] = V::zero();
  }
  SKETCHLS_DETAIL_UNROLL
  for (int i = 0; i < rows; ++i) left[i] = A.data + (i < C.rows ? i : 0) * A.row_stride;
  const Index whole = A.cols - A.cols % lanes<T>;
  for (Index k = 0; k < whole;) {
    ahead.step();
    for (const Index end = std::min<Index>(whole, k + Prefetcher::interval * lanes<T>); k < end;
         k += lanes<T>) {
      V columns[Cols];
      SKETCHLS_DETAIL_UNROLL
      for (int j = 0; j < Cols; ++j) columns[j] = V::load(right[j] + k);
      SKETCHLS_DETAIL_UNROLL
      for (int s = 0; s < rows * parts<T>; ++s) {
        const V row = V::load(left[s / parts<T>] + k);
        auto factor = s % parts<T> == 0 ? row.template part<0>() : row.template part<1>();
        keep_in_register(factor);
        SKETCHLS_DETAIL_UNROLL
        for (int j = 0; j < Cols; ++j)
          sums[j][s / parts<T>][s % parts<T>].add_scaled(columns[j], factor);
      }
    }
  }
  RealOf<T> memory[Cols * rows * parts<T>];
  T* const totals = reinterpret_cast<T*>(memory);
  SKETCHLS_DETAIL_UNROLL
  for (Index j = 0; j < Cols; ++j) {
    V joined[rows];
    SKETCHLS_DETAIL_UNROLL
    for (int i = 0; i < rows; ++i) joined[i] = join_parts(sums[j][i], B, A);
    store_sums(totals + j * rows, joined);
  }
  for (Index k = whole; k < A.cols; ++k) {
    for (Index j = 0; j < C.cols; ++j) {
      for (Index i = 0; i < C.rows; ++i) totals[j * rows + i] += A.value(i, k) * B.value(k, j);
    }
  }
  for (Index j = 0; j < C.cols; ++j) {
    SKETCHLS_DETAIL_UNROLL
    for (Index i = 0; i < rows; ++i) {
      if (i < C.rows) C(i, j) += sign * totals[j * rows + i];
    }
  }
}

/// C += sign·A·B by inner products. A has contiguous rows and B contiguous columns. Unless a
/// prefetcher is given, it fetches the columns of B that come next.
template <Number T>
SKETCHLS_DETAIL_NOINLINE void add_inner_products(const Tile<T>& C, const Tile<const T>& A,
                                                 const Tile<const T>& B, RealOf<T> sign,
                                                 Wanted wanted, Prefetcher* given) {
  // A few columns of B stay in the first-level cache while a slab of A streams from the second.
  const Index depth_step = even_step(A.cols, 4096 / sizeof(T), per_line<T>);
  constexpr Index slab = 48;
  constexpr Index least_steps = 512;  // in less time, the lines would not arrive
  for (Index k = 0; k < A.cols; k += depth_step) {
    const Index depth = std::min<Index>(depth_step, A.cols - k);
    for (Index first = 0; first < C.rows; first += slab) {
      for (Index j = wanted == Wanted::all ? 0 : first; j < C.cols; j += inner_cols) {
        const Tile<const T> right = B.block(k, j, depth, std::min<Index>(inner_cols, C.cols - j));
        const Index last = std::min<Index>(
            {first + slab, C.rows, wanted == Wanted::all ? C.rows : j + right.cols});
        const Index steps = (last - first) * depth / (inner_rows<T> * lanes<T>);
        Prefetcher own;
        if (given == nullptr && steps >= least_steps)
          own = {right, right.cols * right.col_stride, steps / Prefetcher::interval};
        Prefetcher& ahead = given != nullptr ? *given : own;
        for (Index i = first; i < last; i += inner_rows<T>) {
          const Tile<const T> left = A.block(i, k, std::min<Index>(inner_rows<T>, last - i), depth);
          (right.cols == 1 ? inner_tile<1, T>
                           : inner_tile<inner_cols, T>)(C.block(i, j, left.rows, right.cols), left,
                                                        right, sign, ahead);
        }
      }
    }
  }
}

template <Number T>
void product_loop(Tile<T> C, Tile<const T> A, Tile<const T> B, RealOf<T> sign, Wanted wanted) {
  Prefetcher none;
  // Below this depth, adding up the lanes costs more than the products.
  constexpr Index least_inner_depth = 8 * lanes<T>;
  // From this size on, C repays packing A.
  constexpr Index packing_side = vector_size > 32 ? 64 : 48;
  if (A.col_stride == 1 && B.row_stride == 1 && A.cols >= least_inner_depth &&
      std::min<Index>(C.rows, C.cols) < packing_side) {
    return add_inner_products(C, A, B, sign, wanted, nullptr);
  }
  if (C.by_rows() && wanted == Wanted::all) {
    C = C.transposed();
    A = std::exchange(B, A.transposed()).transposed();
  }
  // Packing A does not pay for a few columns or a small depth. Read it in place, a few streams at
  // a time, which the hardware prefetcher can follow.
  constexpr Index streams = 16;
  Index done = 0;
  if (A.row_stride == 1 && (C.cols <= streams || A.cols <= streams)) {
    done = C.rows - C.rows % lanes<T>;
    for (Index i = 0; i < done; i += 64 * outer_rows<T>) {
      const Index height = std::min<Index>(64 * outer_rows<T>, done - i);
      for (Index k = 0; k < A.cols; k += streams) {
        const RowPanels<T> left{A.block(i, k, height, std::min<Index>(streams, A.cols - k)),
                                outer_rows<T>};
        for (Index j = 0; j < C.cols; j += outer_cols<T>) {
          const Index width = std::min<Index>(outer_cols<T>, C.cols - j);
          add_outer_strip(C.block(i, j, height, width), left, B.block(k, j, left.first.cols, width),
                          sign, none);
        }
      }
    }
  }
  if (done == C.rows) return;
  add_packed_products(C.middle_rows(done, C.rows - done), A.middle_rows(done, C.rows - done), B,
                      sign, done == 0 ? wanted : Wanted::all);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail::SKETCHLS_DETAIL_SET
