// The loops of supernode.hpp. Each takes a strip of four columns at a time. At the edge a strip
// repeats its last column, and drops the extra results.

namespace sketchls::inline SKETCHLS_ABI::detail::SKETCHLS_DETAIL_SET {

inline constexpr int strip = 4;

template <Number T>
SKETCHLS_DETAIL_LOOP void scattered_update_loop(const ScatteredUpdate<T>& update) {
  const Tile<const T> left = update.left;
  const Index end = left.cols * left.col_stride;
  for (Index j = 0; j < update.right.rows; j += strip) {
    const Index count = std::min<Index>(strip, update.right.rows - j);
    const T* right[strip];
    T* targets[strip];
    SKETCHLS_DETAIL_UNROLL
    for (Index c = 0; c < strip; ++c) {
      const Index col = j + std::min<Index>(c, count - 1);
      right[c] = update.right.data + col;
      targets[c] = update.C.data + update.cols[col] * update.C.col_stride;
    }
    const Index first = std::max<Index>(j - update.skew, 0);
    for_each_vector<2 * lanes<T>>(first, left.rows, [&](Index i, auto width) {
      constexpr int size = std::min<int>(width, lanes<T>);
      constexpr int vectors = width / size;
      using V = Vec<T, size>;
      V sums[strip][vectors] = {};
      for (Index k = 0; k < end; k += left.col_stride) {
        SKETCHLS_DETAIL_UNROLL
        for (Index v = 0; v < vectors; ++v) {
          const V column = V::load(left.data + k + i + v * size);
          SKETCHLS_DETAIL_UNROLL
          for (int c = 0; c < strip; ++c)
            sums[c][v].add_product(column, V::all(conjugate(right[c][k])));
        }
      }
      SKETCHLS_DETAIL_UNROLL
      for (Index v = 0; v < vectors; ++v) {
        const int* rows = update.rows + i + v * size;
        const bool adjacent = rows[size - 1] - rows[0] == size - 1;
        SKETCHLS_DETAIL_UNROLL
        for (int c = 0; c < strip; ++c) {
          if (c >= count) break;
          if (adjacent) {
            sums[c][v].add_to(targets[c] + rows[0], -1);
            continue;
          }
          T spare[size];
          sums[c][v].store(spare);
          SKETCHLS_DETAIL_UNROLL
          for (int lane = 0; lane < size; ++lane) targets[c][rows[lane]] -= spare[lane];
        }
      }
    });
  }
}

template <Number T>
SKETCHLS_DETAIL_INLINE void subtract_strips(const RowTable<T> X, const Panel<T>& L, const T* Y) {
  const Index height = L.entries.rows;
  const int* const rows = L.rows;
  for (Index j = 0; j < L.entries.cols && height > 0; j += strip) {
    const Index count = std::min<Index>(strip, L.entries.cols - j);
    const T* columns[strip];
    SKETCHLS_DETAIL_UNROLL
    for (Index c = 0; c < strip; ++c) columns[c] = &L.entries(0, j + std::min<Index>(c, count - 1));
    for_each_vector<2 * lanes<T>>(0, X.cols, [&](Index col, auto width) {
      constexpr int size = std::min<int>(width, lanes<T>);
      constexpr int vectors = width / size;
      using V = Vec<T, size>;
      V known[strip][vectors] = {};
      SKETCHLS_DETAIL_UNROLL
      for (Index s = 0; s < Index{strip} * vectors; ++s) {
        const Index c = s / vectors;
        if (c < count)
          known[c][s % vectors] = V::load(Y + (j + c) * X.cols + col + s % vectors * size) * -1;
      }
      for (Index i = 0; i < height; ++i) {
        T* const target = X.row(rows[i]) + col;
        V sums[vectors];
        SKETCHLS_DETAIL_UNROLL
        for (Index v = 0; v < vectors; ++v) {
          sums[v] = V::load(target + v * size);
          SKETCHLS_DETAIL_UNROLL
          for (int c = 0; c < strip; ++c) sums[v].add_product(known[c][v], V::all(columns[c][i]));
        }
        SKETCHLS_DETAIL_UNROLL
        for (Index v = 0; v < vectors; ++v) sums[v].store(target + v * size);
      }
    });
  }
}

template <Number T>
SKETCHLS_DETAIL_LOOP void subtract_from_rows_loop(const RowTable<T> X, const Panel<T>& L,
                                                  const T* Y) {
  subtract_strips(X, L, Y);
}

template <Number T, class Subtract>
  requires std::invocable<const Subtract&, RowTable<T>, Panel<T>, const T*>
SKETCHLS_DETAIL_INLINE void solve_strips(const Panel<T>& L, const RowTable<T> X,
                                         const RowTable<T> spill, const Subtract& subtract) {
  const Tile<const T>& entries = L.entries;
  Index kept = entries.rows;
  while (L.rows[kept - 1] >= spill.first) --kept;
  for (Index j = 0; j < entries.cols; j += strip) {
    const Index count = std::min<Index>(strip, entries.cols - j);
    T* const Y = X.row(L.rows[j]);
    for (Index c = 0; c < count; ++c) {
      T* const y = Y + c * X.cols;
      for (Index k = 0; k < c; ++k) {
        const T factor = entries(j + c, j + k);
        for (Index col = 0; col < X.cols; ++col) y[col] -= factor * Y[k * X.cols + col];
      }
      const RealOf<T> reciprocal = std::real(entries(j + c, j + c));
      for (Index col = 0; col < X.cols; ++col) y[col] *= reciprocal;
    }
    const Index next = j + count;
    if (next < kept)
      subtract(X, Panel<T>{entries.block(next, j, kept - next, count), L.rows + next}, Y);
    if (kept < entries.rows) {
      subtract(spill, Panel<T>{entries.block(kept, j, entries.rows - kept, count), L.rows + kept},
               Y);
    }
  }
}

// Most panels are so small that the loops over the right-hand sides would take as long as the
// arithmetic. So both solves are compiled once more for a single one.
template <Number T>
SKETCHLS_DETAIL_LOOP void solve_panel_loop(const Panel<T>& L, const RowTable<T>& X,
                                           const RowTable<T>& spill) {
  if (X.cols != 1)
    return solve_strips(L, X, spill,
                        [](const auto&... all) { subtract_from_rows_loop<T>(all...); });
  solve_strips<T>(L, {X.data, 1, X.first}, {spill.data, 1, spill.first},
                  [](const auto&... all) { subtract_strips<T>(all...); });
}

template <Number T>
SKETCHLS_DETAIL_INLINE void solve_strips_adjoint(const Panel<T>& L, const RowTable<T> X) {
  const Index height = L.entries.rows;
  const int* const rows = L.rows;
  for (Index j = (L.entries.cols - 1) / strip * strip; j >= 0; j -= strip) {
    const Index count = std::min<Index>(strip, L.entries.cols - j);
    const T* columns[strip];
    SKETCHLS_DETAIL_UNROLL
    for (Index c = 0; c < strip; ++c) columns[c] = &L.entries(0, j + std::min<Index>(c, count - 1));
    for_each_vector<2 * lanes<T>>(0, X.cols, [&](Index col, auto width) {
      constexpr int size = std::min<int>(width, lanes<T>);
      constexpr int vectors = width / size;
      using V = Vec<T, size>;
      V sums[strip][vectors] = {};
      for (Index i = j + count; i < height; ++i) {
        SKETCHLS_DETAIL_UNROLL
        for (Index v = 0; v < vectors; ++v) {
          const V known = V::load(X.row(rows[i]) + col + v * size);
          SKETCHLS_DETAIL_UNROLL
          for (int c = 0; c < strip; ++c)
            sums[c][v].add_product(known, V::all(conjugate(columns[c][i])));
        }
      }
      SKETCHLS_DETAIL_UNROLL
      for (int c = strip - 1; c >= 0; --c) {
        if (c >= count) continue;
        SKETCHLS_DETAIL_UNROLL
        for (Index v = 0; v < vectors; ++v) {
          T* const target = X.row(rows[j + c]) + col + v * size;
          const V solved = (V::load(target) - sums[c][v]) * std::real(columns[c][j + c]);
          solved.store(target);
          SKETCHLS_DETAIL_UNROLL
          for (int k = 0; k < c; ++k)
            sums[k][v].add_product(solved, V::all(conjugate(columns[k][j + c])));
        }
      }
    });
  }
}

template <Number T>
SKETCHLS_DETAIL_LOOP void solve_panel_adjoint_loop(const Panel<T>& L, const RowTable<T> X) {
  if (X.cols != 1) return solve_strips_adjoint(L, X);
  solve_strips_adjoint<T>(L, {X.data, 1, X.first});
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail::SKETCHLS_DETAIL_SET
