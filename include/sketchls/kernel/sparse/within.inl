// The loop of within.hpp.

namespace sketchls::inline SKETCHLS_ABI::detail::SKETCHLS_DETAIL_SET {

template <Number T>
SKETCHLS_DETAIL_LOOP void within_pass_loop(const WithinRows A, Index first_run, const Tile<T> R,
                                           T* XG) {
  const Index m = R.cols;
  const Index first = A.starts[first_run];
  // One or two further sets are the common cases, for which the inner loops are unrolled.
  constexpr int any_count = 3;
  with_constant<any_count>(A.per_row, [&](auto constant) {
    const Index count = constant < any_count ? Index{constant} : A.per_row;
    for_each_vector<lanes<T>>(0, m, [&](Index c, auto width) {
      using V = Vec<T, width>;
      const auto x_of = [&](Index i, Index k) { return XG + 2 * m * A.cols[i * count + k] + c; };
      for (Index run = first_run; A.starts[run] < first + R.rows; ++run) {
        const Index begin = A.starts[run];
        const Index end = A.starts[run + 1];
        if (begin == end) continue;
        T* const residuals = R.data + (begin - first) * m + c;
        const auto residual_of = [&](Index i) { return residuals + (i - begin) * m; };
        // Each row is taken as its difference from the first, so the levels that they share drop
        // out exactly. Their rounding errors would give the gradient a part that no step removes.
        const V origin = V::load(residuals) * (1 / A.root(begin));
        V mean = V::zero();
        for (Index i = begin + 1; i < end; ++i) {
          V change = V::load(x_of(i, 0)) - V::load(x_of(begin, 0));
          for (Index k = 1; k < count; ++k)
            change = change + (V::load(x_of(i, k)) - V::load(x_of(begin, k)));
          V residual = V::load(residual_of(i));
          residual.add_scaled(origin + change, -A.root(i));
          residual.store(residual_of(i));
          mean.add_scaled(residual, A.root(i));
        }
        mean = mean * A.inverse_weights[run];
        (mean * -A.root(begin)).store(residuals);
        for (Index k = 0; k < count; ++k) {
          const int first_col = A.cols[begin * count + k];
          V moved = V::zero();
          for (Index i = begin + 1; i < end; ++i) {
            V residual = V::load(residual_of(i));
            if (k == 0) {
              residual.add_scaled(mean, -A.root(i));
              residual.store(residual_of(i));
            }
            const double root = A.root(i) * static_cast<double>(A.cols[i * count + k] != first_col);
            residual.add_to(x_of(i, k) + m, root);
            moved.add_scaled(residual, root);
          }
          moved.add_to(x_of(begin, k) + m, -1);
        }
      }
    });
  });
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail::SKETCHLS_DETAIL_SET
