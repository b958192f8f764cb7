// The loops of pass.hpp.

namespace sketchls::inline SKETCHLS_ABI::detail::SKETCHLS_DETAIL_SET {

/// g += oldᴴ·r_old and r −= fresh·x, for Cols contiguous columns of two blocks of equal height.
/// `old` is in cache, so its product is hidden in the wait for `fresh`.
template <int Cols, Number T>
SKETCHLS_DETAIL_INLINE void overlap_columns(const Tile<const T>& old, const T* r_old, T* g,
                                            const Tile<const T>& fresh, T* r, const T* x, Index j) {
  using V = Vec<T>;
  const T* old_data = &old(0, j);
  const T* fresh_data = &fresh(0, j);
  const Index old_stride = old.col_stride;
  const Index stride = fresh.col_stride;
  // Prefetching runs a few lines ahead, and then on into the columns that come next. After the
  // last, those are the first ones of the next block.
  constexpr Index lead = Index{16} * per_line<T>;
  const Index jump = j + Cols < fresh.cols ? Cols * stride - fresh.rows : -j * stride;
  V sums[Cols] = {};
  V factors[Cols];
  SKETCHLS_DETAIL_UNROLL
  for (int c = 0; c < Cols; ++c) factors[c] = V::all(-x[j + c]);
  for (Index line = 0; line < fresh.rows; line += per_line<T>) {
    const Index ahead = (line + lead < fresh.rows ? lead : lead + jump) * Index{sizeof(T)};
    SKETCHLS_DETAIL_UNROLL
    for (int c = 0; c < Cols; ++c) prefetch(fresh_data + c * stride + line, ahead);
    SKETCHLS_DETAIL_UNROLL
    for (Index v = 0; v < per_line<T>; v += lanes<T>) {
      const Index i = line + v;
      const V before = V::load(r_old + i);
      V now = V::load(r + i);
      SKETCHLS_DETAIL_UNROLL
      for (int c = 0; c < Cols; ++c) {
        sums[c].add_product(V::load(old_data + c * old_stride + i).conjugated(), before);
        now.add_product(V::load(fresh_data + c * stride + i), factors[c]);
      }
      now.store(r + i);
    }
  }
  SKETCHLS_DETAIL_UNROLL
  for (int c = 0; c < Cols; ++c) g[j + c] += sums[c].sum();
}

template <Number T>
SKETCHLS_DETAIL_LOOP void overlap_loop(const Tile<const T> old, const T* r_old, T* g,
                                       const Tile<const T> fresh, T* r, const T* x) {
  for_each_vector<4>(0, fresh.cols, [&](Index j, auto cols) {
    overlap_columns<cols>(old, r_old, g, fresh, r, x, j);
  });
}

/// r −= A·x and g += Aᴴr for contiguous rows, a few at a time while they are in the nearest cache.
template <Number T>
SKETCHLS_DETAIL_LOOP void pass_rows_loop(const Tile<const T> A, T* r, T* g, const T* x) {
  constexpr int group = 4;
  const Index stride = A.row_stride;
  const Index ahead = std::max<Index>(group, 2048 / (A.cols * sizeof(T))) * stride * sizeof(T);
  const Index whole = A.cols - A.cols % lanes<T>;
  for_each_vector<group>(0, A.rows, [&](Index i, auto size) {
    constexpr int count = size;
    const T* rows = A.data + i * stride;
    Vec<T> sums[count] = {};
    for (Index j = 0; j < whole; j += lanes<T>) {
      const Vec<T> factor = Vec<T>::load(x + j);
      SKETCHLS_DETAIL_UNROLL
      for (int l = 0; l < count; ++l)
        sums[l].add_product(Vec<T>::load(rows + l * stride + j), factor);
    }
    T residuals[count];
    SKETCHLS_DETAIL_UNROLL
    for (int l = 0; l < count; ++l) residuals[l] = r[i + l] - sums[l].sum();
    for (Index j = whole; j < A.cols; ++j) {
      SKETCHLS_DETAIL_UNROLL
      for (int l = 0; l < count; ++l) residuals[l] -= rows[l * stride + j] * x[j];
    }
    SKETCHLS_DETAIL_UNROLL
    for (int l = 0; l < count; ++l) r[i + l] = residuals[l];
    for_each_vector<lanes<T>>(0, A.cols, [&](Index j, auto width) {
      using V = Vec<T, width>;
      V sum = V::load(g + j);
      SKETCHLS_DETAIL_UNROLL
      for (int l = 0; l < count; ++l) {
        prefetch(rows + l * stride + j, ahead);
        sum.add_product(V::load(rows + l * stride + j).conjugated(), V::all(residuals[l]));
      }
      sum.store(g + j);
    });
  });
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail::SKETCHLS_DETAIL_SET
