// The loops of hadamard.hpp.

namespace sketchls::inline SKETCHLS_ABI::detail::SKETCHLS_DETAIL_SET {

/// log₂(Radix) butterfly stages in registers.
template <int Radix, Number T, int N>
SKETCHLS_DETAIL_INLINE void butterflies(Vec<T, N> (&values)[Radix]) {
  constexpr int stages = std::countr_zero(unsigned{Radix});
  SKETCHLS_DETAIL_UNROLL
  for (int stage = 0; stage < stages; ++stage) {
    SKETCHLS_DETAIL_UNROLL
    for (int i = 0; i < Radix; ++i) {
      const int partner = i | (1 << stage);
      if (partner != i) {
        const Vec<T, N> first = values[i];
        values[i] = first + values[partner];
        values[partner] = first - values[partner];
      }
    }
  }
}

template <int Radix, std::floating_point Real>
SKETCHLS_DETAIL_LOOP void butterfly_loop(Real* data, Index size, Index distance) {
  for (Real* run = data; run < data + size; run += Radix * distance) {
    for_each_vector<lanes<Real>>(0, distance, [&](Index i, auto width) {
      Vec<Real, width> values[Radix];
      SKETCHLS_DETAIL_UNROLL
      for (int r = 0; r < Radix; ++r) values[r] = Vec<Real, width>::load(run + i + r * distance);
      butterflies(values);
      SKETCHLS_DETAIL_UNROLL
      for (int r = 0; r < Radix; ++r) values[r].store(run + i + r * distance);
    });
  }
}

// Combines, in each run of Radix·distance rows, those that lie `distance` apart. H is real, so it
// treats a complex number as two real ones.
template <int Radix, Number T>
void butterfly_rows(Tile<T> work, Index distance) {
  const Index width = work.cols * (is_complex<T> ? 2 : 1);
  butterfly_loop<Radix>(reinterpret_cast<RealOf<T>*>(work.data), work.rows * width,
                        distance * width);
}

// Reads a narrow panel, applies D and makes the first three stages, all in registers.
template <Number T, class Reader>
SKETCHLS_DETAIL_LOOP void sign_narrow(T* leaf, const Reader reader, std::uint64_t signs) {
  for (Index i = 0; i < hadamard_leaf_rows; i += 8, signs >>= 8U) {
    SKETCHLS_DETAIL_UNROLL
    for (Index j = 0; j < Reader::width; j += Reader::size) {
      Vec<T, Reader::size> values[8];
      reader.load(values, i, j);
      SKETCHLS_DETAIL_UNROLL
      for (int r = 0; r < 8; ++r) {
        values[r] = values[r] * sign_of<RealOf<T>>(static_cast<SignedRow>(signs >> r));
      }
      butterflies(values);
      SKETCHLS_DETAIL_UNROLL
      for (int r = 0; r < 8; ++r) values[r].store(leaf + (i + r) * Reader::width + j);
    }
  }
}

template <Number T>
SKETCHLS_DETAIL_LOOP void sign_wide(const Tile<T> leaf, const Tile<const T> panel,
                                    std::uint64_t signs) {
  for (Index i = 0; i < hadamard_leaf_rows; ++i, signs >>= 1U) {
    const auto sign = sign_of<RealOf<T>>(static_cast<SignedRow>(signs));
    T* row = leaf.data + i * leaf.cols;
    for_each_vector_of_row(panel, i, [&](Index j, auto vector) { (vector * sign).store(row + j); });
    for_each_vector<lanes<T>>(panel.cols, leaf.cols,
                              [&](Index j, auto width) { Vec<T, width>::zero().store(row + j); });
  }
}

// leaf = H·D·panel, where the panel's rows lie `offset` rows into the leaf and the others are zero.
template <Number T>
void transform_leaf(Tile<T> leaf, Tile<const T> panel, Index offset, std::uint64_t signs) {
  const auto narrow = [&](auto reader) { sign_narrow(leaf.data, reader, signs); };
  if (panel.rows < leaf.rows || !with_row_reader(panel, leaf.cols, narrow)) {
    if (panel.rows < leaf.rows || panel.col_stride != 1) {
      set_zero(leaf);
      copy_tile(leaf.block(offset, 0, panel.rows, panel.cols), panel);
      panel = leaf;
    }
    sign_wide(leaf, panel, signs);
    butterfly_rows<8>(leaf, 1);
  }
  butterfly_rows<8>(leaf, 8);
}

// Adds the sampled rows of the transformed block that starts at row `first` to the table. Width is
// that of both, or 0 if it is not a constant.
template <int Width, Number T>
SKETCHLS_DETAIL_LOOP void add_samples(T* table, const Tile<const T> work,
                                      std::span<const std::uint64_t> samples, std::uint64_t first) {
  const Index width = Width > 0 ? Width : work.cols;
  if constexpr (Width > 1) {
    if (work.cols < Width) return add_samples<Width / 2>(table, work, samples, first);
  }
  const auto row_of = [&](std::uint64_t sample) {
    return work.data + static_cast<Index>(sample & (work.rows - 1)) * width;
  };
  for (std::size_t s = 0; s < samples.size(); ++s) {
    constexpr std::size_t ahead = 8;  // a block with wide rows lies in the last cache
    for (Index j = 0; Width == 0 && j < width && s + ahead < samples.size(); j += per_line<T>)
      prefetch(row_of(samples[s + ahead]) + j);
    const std::uint64_t sample = samples[s];
    const T* row = row_of(sample);
    const auto sign = sign_of<RealOf<T>>(static_cast<SignedRow>(parity(sample & first)));
    for_each_vector<lanes<T>>(
        0, width, [&](Index j, auto size) { Vec<T, size>::load(row + j).add_to(table + j, sign); });
    table += width;
  }
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail::SKETCHLS_DETAIL_SET
