// The loop of pass.hpp.

namespace sketchls::inline SKETCHLS_ABI::detail::SKETCHLS_DETAIL_SET {

// Count is that of the right-hand sides, or 0 if it is not a constant.
template <int Count, Number T, std::integral StorageIndex>
SKETCHLS_DETAIL_LOOP void sparse_pass_loop(const SparseBlocks<T, StorageIndex> A, Index first,
                                           const Tile<Double<T>> R, Double<T>* XG) {
  using Accumulator = Double<T>;
  const Index m = Count > 0 ? Count : R.cols;
  const StorageIndex* indices = A.indices();
  // Scattered columns are fetched this many entries ahead. Gaps between rows hold no indices.
  constexpr Index lead = 24;
  const Index last = A.has_gaps() ? 0 : A.end(A.rows() - 1) - lead;
  for (Index i = 0; i < R.rows; ++i) {
    const Index begin = A.begin(first + i);
    const Index end = A.end(first + i);
    const Index ahead = end <= last ? lead : 0;
    for_each_vector<lanes<Accumulator>>(0, m, [&](Index c, auto width) {
      using V = Vec<Accumulator, width>;
      const auto x_of = [&](Index p) { return XG + 2 * m * static_cast<Index>(indices[p]) + c; };
      V sum = V::zero();
      // A long row is summed in runs, or the rounding errors of equal terms would pile up.
      constexpr Index run = 128;
      for (Index p = begin; p < end;) {
        V part = V::zero();
        for (const Index stop = std::min<Index>(p + run, end); p < stop; ++p) {
          prefetch(x_of(p + ahead));
          part.add_product(V::load(x_of(p)), V::all(A.value(p)));
        }
        sum = sum + part;
      }
      const V residual = V::load(R.data + i * m + c) - sum;
      residual.store(R.data + i * m + c);
      for (Index p = begin; p < end; ++p) {
        V gradient = V::load(x_of(p) + m);
        gradient.add_product(residual, V::all(conjugate(A.value(p))));
        gradient.store(x_of(p) + m);
      }
    });
  }
}

template <Number T>
SKETCHLS_DETAIL_LOOP void squares_loop(const Tile<T> R, double* squares) {
  for_each_vector<lanes<T>>(0, R.cols, [&](Index c, auto width) {
    using V = Vec<T, width>;
    // Several sums, so that each addition need not wait for the last.
    constexpr Index chains = 4;
    V parts[chains] = {};
    const auto add = [&](V& part, Index row) {
      const V entries = V::load(R.data + row * R.cols + c);
      part.add_product(entries.conjugated(), entries);
    };
    Index row = 0;
    for (; row + chains <= R.rows; row += chains) {
      SKETCHLS_DETAIL_UNROLL
      for (Index k = 0; k < chains; ++k) add(parts[k], row + k);
    }
    for (; row < R.rows; ++row) add(parts[0], row);
    const V sum = (parts[0] + parts[1]) + (parts[2] + parts[3]);
    T sums[width];
    sum.store(sums);
    for (Index k = 0; k < width; ++k) squares[c + k] += std::real(sums[k]);
  });
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail::SKETCHLS_DETAIL_SET
